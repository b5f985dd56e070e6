//! An issuer, as the operator's settings describe it.

use jsonwebtoken::{Algorithm, AlgorithmFamily};
use scanplane_core::ids::is_slug;
use scanplane_platform::Credential;
use scanplane_platform::outbound::OutboundUrl;
use scanplane_platform::prelude::*;

const GITHUB: &str = "https://token.actions.githubusercontent.com";
const COGNITO_GROUPS: &str = "cognito:groups";

/// An issuer whose tokens differ from the usual.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Preset {
    /// GitHub Actions, which gives a token to anyone who has a repository.
    Github,
    /// Its access tokens have a `client_id` in place of an audience.
    Cognito,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct OidcSettings {
    /// Only the table `[oidc]` has none.
    name: Option<String>,
    /// What the console's button calls it.
    label: Option<String>,
    pub(crate) preset: Option<Preset>,
    issuer: Option<String>,
    audience: Option<String>,
    /// Without one, the issuer's discovery document names it.
    pub(super) jwks_url: Option<OutboundUrl>,
    algorithms: Option<Vec<Algorithm>>,
    /// The one tenant that all of its tokens are for.
    tenant: Option<TenantId>,
    /// The only tenants that its tokens can be for.
    tenants: Option<Vec<TenantId>>,
    tenant_claim: Option<String>,
    roles_claim: Option<String>,
    groups_claim: Option<String>,
    pub(super) subject_claim: Option<String>,
    /// The console's client.
    pub(crate) client_id: Option<String>,
    pub(super) client_secret_env: Option<String>,
    /// The client of `scanplane login`, whose ID tokens are accepted as credentials.
    cli_client_id: Option<String>,
    scopes: Option<Vec<String>>,
    /// Refuses a token that is bound to no DPoP key and no certificate.
    pub(super) require_binding: bool,
}

/// What anyone may know of an issuer, in order to sign in with it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct IdentityProvider {
    pub name: String,
    pub label: String,
    pub issuer: String,
    /// Whether the console signs people in with it.
    pub console: bool,
    /// The client of `scanplane login`, if it has one.
    pub cli_client_id: Option<String>,
    pub scopes: Vec<String>,
    /// Whether its tokens leave it to the caller to name a tenant.
    pub needs_tenant: bool,
    pub requires_binding: bool,
}

impl OidcSettings {
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(Credential::DEFAULT_ISSUER)
    }

    /// The table `[oidc]`, whose tokens are trusted with their tenant and roles by default.
    pub(super) fn is_default(&self) -> bool {
        self.name.is_none()
    }

    pub(super) fn issuer(&self) -> &str {
        let usual = self.preset.filter(|preset| *preset == Preset::Github).map(|_| GITHUB);
        self.issuer.as_deref().or(usual).unwrap_or_default()
    }

    pub fn serves(&self, tenant: &TenantId) -> bool {
        self.tenant.as_ref().is_none_or(|own| own == tenant)
            && self.tenants.as_ref().is_none_or(|own| own.contains(tenant))
    }

    /// Whom a token that is sent to the API must be for.
    pub(super) fn audiences(&self) -> Vec<&str> {
        [&self.audience, &self.cli_client_id].into_iter().flatten().map(String::as_str).collect()
    }

    pub(super) fn algorithms(&self) -> &[Algorithm] {
        self.algorithms.as_deref().unwrap_or(&[Algorithm::RS256, Algorithm::ES256])
    }

    pub(super) fn needs_tenant(&self) -> bool {
        self.tenant.is_none() && self.tenant_claim.is_none() && !self.is_default()
    }

    /// `named` counts only where the token has no say.
    pub(super) fn tenant_of(&self, claims: &Value, named: Option<&TenantId>) -> Option<TenantId> {
        let claimed = match (&self.tenant, &self.tenant_claim) {
            (Some(own), _) => return Some(own.clone()),
            _ if self.needs_tenant() => return named.cloned(),
            (None, Some(claim)) => &claims[claim],
            (None, None) if claims["tenant_id"].is_null() => &claims["tid"],
            (None, None) => &claims["tenant_id"],
        };
        claimed.as_str()?.parse().ok()
    }

    pub(super) fn roles_claim(&self) -> Option<&str> {
        self.roles_claim.as_deref().or(self.is_default().then_some("roles"))
    }

    pub(super) fn groups_claim(&self) -> &str {
        let usual = if self.preset == Some(Preset::Cognito) { COGNITO_GROUPS } else { "groups" };
        self.groups_claim.as_deref().unwrap_or(usual)
    }

    pub(super) fn scopes(&self) -> Vec<String> {
        // Cognito refuses `offline_access`, and gives a refresh token without it.
        let count = if self.preset == Some(Preset::Cognito) { 3 } else { 4 };
        let usual = ["openid", "email", "profile", "offline_access"].into_iter().take(count);
        self.scopes.clone().unwrap_or_else(|| usual.map(str::to_owned).collect())
    }

    pub(super) fn discovery_url(&self) -> Result<OutboundUrl, String> {
        super::discovery_url(self.issuer())
    }

    pub fn provider(&self) -> IdentityProvider {
        IdentityProvider {
            name: self.name().to_owned(),
            label: self.label.as_deref().unwrap_or(self.name()).to_owned(),
            issuer: self.issuer().to_owned(),
            console: self.client_id.is_some(),
            cli_client_id: self.cli_client_id.clone(),
            scopes: self.scopes(),
            needs_tenant: self.needs_tenant(),
            requires_binding: self.require_binding,
        }
    }

    /// The table `[oidc]`, and the list `[[issuers]]`.
    pub fn check_all(default: Option<&Self>, named: &[Self], violations: &mut Violations) {
        let places = named.iter().enumerate().map(|(at, own)| (format!("issuers[{at}]"), own));
        let mut earlier: Vec<&Self> = Vec::new();
        for (place, own) in default.map(|own| ("oidc".to_owned(), own)).into_iter().chain(places) {
            let mut found = own.faults();
            match (own.name.as_deref(), place == "oidc") {
                (None, true) => {}
                (Some(_), true) => found.add("name", "goes with an entry of [[issuers]]"),
                (Some(name), false) if is_slug(name) && name != Credential::DEFAULT_ISSUER => {}
                _ => found.add("name", "must be a short name such as corp, and not `oidc`"),
            }
            if earlier.iter().any(|it| it.name() == own.name() || it.issuer() == own.issuer()) {
                found.add("issuer", "has the name or the URL of an earlier one");
            }
            violations.absorb(found.finish().map_err(|found| found.under(place)));
            earlier.push(own);
        }
    }

    fn faults(&self) -> Violations {
        let mut faults = Violations::default();
        self.label.iter().for_each(|label| faults.check_name("label", label));
        match (&self.audience, self.client_id.is_some() || self.cli_client_id.is_some()) {
            (Some(audience), _) => faults.check_name("audience", audience),
            (None, false) => faults.add("audience", "is required"),
            (None, true) => {}
        }
        match (self.issuer(), self.discovery_url()) {
            ("", _) => faults.add("issuer", "is required"),
            (_, Err(cause)) if self.jwks_url.is_none() || self.client_id.is_some() => {
                faults.add("issuer", cause)
            }
            _ => {}
        }
        // With one of these, anyone who can read the public key could sign with it.
        let is_symmetric = |algorithm: &Algorithm| algorithm.family() == AlgorithmFamily::Hmac;
        if self.algorithms().is_empty() || self.algorithms().iter().any(is_symmetric) {
            faults.add("algorithms", "must be public-key algorithms, such as RS256 or ES256");
        }
        if self.tenant.is_some() && self.tenant_claim.is_some() {
            faults.add("tenant", "cannot go with `tenant_claim`");
        }
        if self.roles_claim.is_some() && self.needs_tenant() {
            let cause = "needs `tenant` or `tenant_claim`, or its roles would hold in every tenant";
            faults.add("roles_claim", cause);
        }
        if self.preset == Some(Preset::Github) && self.roles_claim().is_some() {
            faults.add("preset", "GitHub goes in [[issuers]], without a `roles_claim`");
        }
        if !self.scopes().iter().any(|scope| scope == "openid") {
            faults.add("scopes", "must include `openid`");
        }
        faults
    }
}

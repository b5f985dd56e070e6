//! Bearer tokens signed by the operator's OpenID Connect issuer.

mod key_set;

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, AlgorithmFamily, Validation};
use scanplane_platform::outbound::OutboundUrl;
use scanplane_platform::prelude::*;
use scanplane_platform::{Credential, tenants};

use self::key_set::KeySet;
use crate::{AuthenticationError, TenantMember};

const MAX_TOKEN_BYTES: usize = 16 * 1024;
/// How far ahead the issuer's clock may run. An expiry gets no such grace.
const SKEW_SECONDS: f64 = 60.0;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OidcSettings {
    issuer: String,
    audience: String,
    /// Without one, the issuer's discovery document names it.
    jwks_url: Option<OutboundUrl>,
    #[serde(default = "usual_algorithms")]
    algorithms: Vec<Algorithm>,
    /// Without one, `tenant_id` or else `tid`.
    tenant_claim: Option<String>,
    /// Without one, `roles`.
    roles_claim: Option<String>,
}

fn usual_algorithms() -> Vec<Algorithm> {
    vec![Algorithm::RS256, Algorithm::ES256]
}

impl OidcSettings {
    pub fn check(&self, violations: &mut Violations) {
        violations.check_name("oidc.audience", &self.audience);
        if let (None, Err(cause)) = (&self.jwks_url, self.discovery_url()) {
            violations.add("oidc.issuer", cause);
        }
        // With one of these, anyone who can read the public key could sign with it.
        let is_symmetric = |algorithm: &Algorithm| algorithm.family() == AlgorithmFamily::Hmac;
        if self.algorithms.is_empty() || self.algorithms.iter().any(is_symmetric) {
            violations
                .add("oidc.algorithms", "must be public-key algorithms, such as RS256 or ES256");
        }
    }

    fn discovery_url(&self) -> Result<OutboundUrl, String> {
        format!("{}/.well-known/openid-configuration", self.issuer.trim_end_matches('/')).try_into()
    }
}

pub(crate) struct OidcVerifier {
    settings: OidcSettings,
    keys: KeySet,
}

impl OidcVerifier {
    pub fn new(settings: OidcSettings) -> Self {
        Self { settings, keys: KeySet::default() }
    }

    pub async fn verify(
        &self,
        platform: &Platform,
        token: &str,
    ) -> Result<TenantMember, AuthenticationError> {
        let claims = self.signed_claims(platform, token).await?;
        let claim = |name: &Option<String>| name.as_ref().map(|name| &claims[name]);
        let usual = Some(&claims["tenant_id"]).filter(|id| !id.is_null()).unwrap_or(&claims["tid"]);
        let tenant = claim(&self.settings.tenant_claim).unwrap_or(usual).as_str();
        let tenant = tenant.and_then(|id| id.parse::<TenantId>().ok());
        let tenant = tenant.ok_or_else(|| unknown("the token names no tenant"))?;
        let tenant = tenants::find(platform, &tenant).await?;
        let tenant = tenant.ok_or_else(|| unknown("the token's tenant does not exist"))?;

        let (subject, mut violations) =
            (claims["sub"].as_str().unwrap_or_default(), Violations::default());
        violations.check_name("sub", subject);
        violations.finish().map_err(|cause| unknown(&format!("the token's {cause}")))?;
        // The issuer's other roles are for other services.
        let roles = match claim(&self.settings.roles_claim).unwrap_or(&claims["roles"]) {
            Value::Array(names) => {
                names.iter().filter_map(|name| name.as_str()?.parse().ok()).collect()
            }
            Value::String(names) => names.split(' ').filter_map(|name| name.parse().ok()).collect(),
            _ => Vec::new(),
        };
        let expires_at =
            claims["exp"].as_f64().and_then(|expiry| Timestamp::from_second(expiry as i64).ok());
        let member = TenantMember {
            tenant,
            subject: subject.to_owned(),
            credential: Credential::Oidc,
            roles,
            expires_at,
        };

        let now = platform.now().as_second() as f64;
        match (claims["exp"].as_f64(), claims["nbf"].as_f64()) {
            (None, _) => Err(unknown("the token has no expiry")),
            (Some(expiry), _) if expiry <= now => {
                Err(AuthenticationError::Lapsed(Box::new(member), "the token has expired"))
            }
            (_, Some(start)) if start > now + SKEW_SECONDS => {
                Err(unknown("the token is not valid yet"))
            }
            _ => Ok(member),
        }
    }

    /// Checks the algorithm, signature, issuer and audience. The times are left to our own clock.
    async fn signed_claims(
        &self,
        platform: &Platform,
        token: &str,
    ) -> Result<Value, AuthenticationError> {
        let header = (token.len() <= MAX_TOKEN_BYTES).then(|| jsonwebtoken::decode_header(token));
        let header =
            header.and_then(Result::ok).ok_or_else(|| unknown("the token is not known"))?;
        if !self.settings.algorithms.contains(&header.alg) {
            return Err(unknown(&format!("the algorithm {:?} is not allowed", header.alg)));
        }
        let key = self.keys.find(&self.settings, &header, platform.now()).await?;
        let key = key.ok_or_else(|| unknown("the token is not signed with a key of the issuer"))?;

        let mut validation = Validation::new(header.alg);
        validation.set_required_spec_claims(&["iss", "aud"]);
        validation.set_issuer(&[&self.settings.issuer]);
        validation.set_audience(&[&self.settings.audience]);
        validation.validate_exp = false;
        let decoded = jsonwebtoken::decode(token, &key, &validation);
        decoded.map(|token| token.claims).map_err(|error| match error.kind() {
            ErrorKind::InvalidIssuer => unknown("the token is from another issuer"),
            ErrorKind::InvalidAudience => unknown("the token is for another audience"),
            ErrorKind::MissingRequiredClaim(name) => unknown(&format!("the token has no `{name}`")),
            _ => unknown("the token's signature is wrong"),
        })
    }
}

fn unknown(reason: &str) -> AuthenticationError {
    AuthenticationError::Unknown(reason.to_owned())
}

//! Azure Key Vault, as a service principal with a client secret.

use reqwest::{Method, RequestBuilder};
use scanplane_core::credentials::CredentialsRef;
use scanplane_platform::outbound::OutboundUrl;
use serde_json::Value;

use super::SecretStores;
use super::Unresolved::{self, Refused, Unavailable};

const PUBLIC_AUTHORITY: &str = "https://login.microsoftonline.com";
const API_VERSION: &str = "7.4";

pub(super) async fn read(
    stores: &SecretStores,
    credentials: &CredentialsRef,
) -> Result<String, Unresolved> {
    let vault = stores.azure_vault_url.as_ref();
    let vault =
        vault.ok_or_else(|| Refused("the settings have no secrets.azure_vault_url".to_owned()))?;
    // The request carries the service's own token, so it goes to the operator's vault alone.
    let (named_vault, path) = credentials.key_vault_path();
    if named_vault
        .is_some_and(|named| OutboundUrl::try_from(named.to_owned()).as_ref() != Ok(vault))
    {
        return Err(Refused("its vault is not the one in the settings".to_owned()));
    }
    let token = sign_in(stores, vault).await?;
    let url = vault.join(&format!("secrets/{path}?api-version={API_VERSION}")).map_err(Refused)?;
    field_of(&url, Method::GET, |request| request.bearer_auth(token), "value").await
}

async fn sign_in(stores: &SecretStores, vault: &OutboundUrl) -> Result<String, Unresolved> {
    let variable = |name| std::env::var(name).map_err(|_| Refused(format!("{name} is not set")));
    let authority = stores
        .azure_authority_url
        .clone()
        .map_or_else(|| PUBLIC_AUTHORITY.to_owned().try_into(), Ok);
    let path = format!("{}/oauth2/v2.0/token", variable("AZURE_TENANT_ID")?);
    let url = authority.and_then(|authority| authority.join(&path)).map_err(Refused)?;
    // Each of Azure's clouds has an audience of its own, which is what its vaults' hosts end in.
    let audience = vault
        .host()
        .split_once('.')
        .map(|(_, rest)| rest)
        .filter(|rest| rest.starts_with("vault."));
    let form = form_urlencoded::Serializer::new(String::new())
        .append_pair("grant_type", "client_credentials")
        .append_pair("client_id", &variable("AZURE_CLIENT_ID")?)
        .append_pair("client_secret", &variable("AZURE_CLIENT_SECRET")?)
        .append_pair(
            "scope",
            &format!("https://{}/.default", audience.unwrap_or("vault.azure.net")),
        )
        .finish();
    let post = |request: RequestBuilder| {
        request.header("content-type", "application/x-www-form-urlencoded").body(form)
    };
    field_of(&url, Method::POST, post, "access_token").await
}

async fn field_of(
    url: &OutboundUrl,
    method: Method,
    prepare: impl FnOnce(RequestBuilder) -> RequestBuilder,
    field: &str,
) -> Result<String, Unresolved> {
    let reply = async { prepare(url.request(method)?).send().await };
    let reply = reply.await.map_err(|error| Unavailable(url.explain(error)))?;
    let answered = format!("{} answered {}", url.host(), reply.status());
    match reply.status().as_u16() {
        200 => {
            let text = reply
                .json::<Value>()
                .await
                .ok()
                .and_then(|body| Some(body[field].as_str()?.to_owned()));
            text.ok_or_else(|| Unavailable(format!("{answered}, without `{field}`")))
        }
        429 | 500.. => Err(Unavailable(answered)),
        _ => Err(Refused(answered)),
    }
}

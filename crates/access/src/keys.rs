//! A tenant's API keys. A token is shown once, and only its hash is stored.

use scanplane_core::ids::{self, KeyId};
use scanplane_platform::journal::EventType;
use scanplane_platform::prelude::*;
use scanplane_platform::{Credential, tenants};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::{AuthenticationError, Role, TenantMember};

pub const TOKEN_PREFIX: &str = "spk_";
pub const KEY_CREATED: EventType<&ApiKey> = EventType::new("scanplane.access.v1.KeyCreated");
pub const KEY_REVOKED: EventType<&ApiKey> = EventType::new("scanplane.access.v1.KeyRevoked");

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewKey {
    pub name: String,
    /// Who the audit trail says is acting.
    pub subject: String,
    pub roles: Vec<Role>,
    #[schemars(with = "Option<Time>")]
    pub expires_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ApiKey {
    pub id: KeyId,
    pub tenant_id: TenantId,
    pub name: String,
    pub subject: String,
    pub roles: BTreeSet<Role>,
    #[schemars(with = "Time")]
    pub created_at: Timestamp,
    pub created_by_user_id: String,
    #[schemars(with = "Option<Time>")]
    pub expires_at: Option<Timestamp>,
    #[schemars(with = "Option<Time>")]
    pub revoked_at: Option<Timestamp>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct IssuedKey {
    #[serde(flatten)]
    pub key: ApiKey,
    /// Shown this once. A reply repeated for an `Idempotency-Key` has `null`.
    pub token: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
struct KeyRecord {
    key: ApiKey,
    /// A token has 244 random bits, so a slow hash would add nothing.
    token_hash: String,
}

impl Record for KeyRecord {
    const KIND: &'static str = "api-key";

    fn key(&self) -> Key {
        partition(&self.key.tenant_id).key(&self.key.id)
    }
}

fn partition(tenant: &TenantId) -> Partition {
    Partition::new(tenant, "api-keys")
}

fn hash(token: &str) -> String {
    hex::encode(Sha256::digest(token))
}

pub async fn create(platform: &Platform, actor: &Actor, new: NewKey) -> Result<IssuedKey> {
    let (now, mut violations) = (platform.now(), Violations::default());
    violations.check_name("name", &new.name);
    violations.check_name("subject", &new.subject);
    if new.roles.is_empty() {
        violations.add("roles", "must name at least one of viewer, editor, approver and admin");
    }
    if new.expires_at.is_some_and(|expiry| expiry <= now) {
        violations.add("expires_at", "must be in the future");
    }
    violations.finish()?;

    let key = ApiKey {
        id: KeyId::generate(now),
        tenant_id: actor.tenant.clone(),
        name: new.name,
        subject: new.subject,
        roles: new.roles.into_iter().collect(),
        created_at: now,
        created_by_user_id: actor.subject.clone(),
        expires_at: new.expires_at,
        revoked_at: None,
    };
    // The token names its record, so that no index has to span tenants.
    let secret = ids::random_token() + &ids::random_token();
    let token = format!("{TOKEN_PREFIX}{}.{}.{secret}", key.tenant_id, key.id);
    let record = KeyRecord { key: key.clone(), token_hash: hash(&token) };
    let event = Event::new(&actor.tenant, KEY_CREATED, &key.id, now, &key).by(actor);
    match platform.table.commit([Write::create(&record), Write::create(&event)]).await?.is_applied()
    {
        true => Ok(IssuedKey { key, token: Some(token) }),
        false => Err(StoreError::Contended.into()),
    }
}

/// Safe to repeat. The key stays listed.
pub async fn revoke(platform: &Platform, actor: &Actor, id: &KeyId) -> Result<ApiKey> {
    transact(&platform.table, async |tx| {
        let read = load(platform, &actor.tenant, id).await?;
        if read.key.revoked_at.is_some() {
            return Ok(read.into_inner().key);
        }
        let (mut revoked, now) = ((*read).clone(), platform.now());
        revoked.key.revoked_at = Some(now);
        let event = Event::new(&actor.tenant, KEY_REVOKED, id, now, &revoked.key).by(actor);
        let writes = [Write::replace(&read, &revoked), Write::create(&event)];
        tx.commit(writes).await?;
        Ok(revoked.key)
    })
    .await
}

pub async fn get(platform: &Platform, tenant: &TenantId, id: &KeyId) -> Result<ApiKey> {
    Ok(load(platform, tenant, id).await?.into_inner().key)
}

pub async fn list(
    platform: &Platform,
    tenant: &TenantId,
    page: PageRequest<KeyId>,
) -> StoreResult<Page<ApiKey>> {
    let query = Query::of(partition(tenant)).after(page.after).in_pages_of(page.limit + 1);
    let keys = platform.table.query::<KeyRecord>(query).map_ok(|record| record.into_inner().key);
    Page::collect(keys.map_ok(|key| (key.id.clone(), Some(key))), page.limit, usize::MAX).await
}

async fn load(platform: &Platform, tenant: &TenantId, id: &KeyId) -> Result<Stored<KeyRecord>> {
    let found = platform.table.get(&partition(tenant).key(id)).await?;
    found.ok_or_else(|| Error::not_found("API key", id))
}

pub(crate) async fn verify(
    platform: &Platform,
    token: &str,
) -> Result<TenantMember, AuthenticationError> {
    let unknown = || AuthenticationError::Unknown("the token is not known".to_owned());
    let (tenant, id) = address(token).ok_or_else(unknown)?;
    let keys = (partition(&tenant).key(id), tenants::key(&tenant));
    let found = platform.table.get_both::<KeyRecord, Tenant>(&keys.0, &keys.1).await?;
    let is_right =
        |record: &KeyRecord| record.token_hash.as_bytes().ct_eq(hash(token).as_bytes()).into();
    let (record, tenant) = found.filter(|(record, _)| is_right(record)).ok_or_else(unknown)?;

    let ApiKey { id, subject, roles, expires_at, revoked_at, .. } = record.into_inner().key;
    let (credential, roles) = (Credential::Key(id), roles.into_iter().collect());
    let member =
        TenantMember { tenant: tenant.into_inner(), subject, credential, roles, expires_at };
    if revoked_at.is_some() {
        Err(AuthenticationError::Lapsed(Box::new(member), "the key has been revoked"))
    } else if expires_at.is_some_and(|expiry| expiry <= platform.now()) {
        Err(AuthenticationError::Lapsed(Box::new(member), "the key has expired"))
    } else {
        Ok(member)
    }
}

fn address(token: &str) -> Option<(TenantId, KeyId)> {
    let mut parts = token.strip_prefix(TOKEN_PREFIX)?.split('.');
    Some((parts.next()?.parse().ok()?, parts.next()?.parse().ok()?))
}

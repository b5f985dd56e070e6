//! The console's sessions.
//!
//! A session keeps what its visitor signed in with, sealed under the token in the cookie. The table
//! alone therefore gives nothing away, and deleting the record ends the session everywhere.

mod seal;
mod sign_in;
mod upkeep;

use scanplane_core::opaque_id;
use scanplane_core::page::MAX_PASSED_OVER;
use scanplane_platform::journal::EventType;
use scanplane_platform::prelude::*;

use self::seal::Sealed;
pub use self::sign_in::{OpenedSession, ProviderReply, SignInError};
use crate::principal::AuthenticationError;
use crate::token::{self, TokenHash};

pub const LIFETIME_HOURS: i64 = 12;
pub const SIGNED_IN: EventType<&Session> = EventType::new("scanplane.access.v1.SignedIn");
pub const SESSION_ENDED: EventType<&Session> = EventType::new("scanplane.access.v1.SessionEnded");
pub(crate) const TOKEN_PREFIX: &str = "sps_";

opaque_id!(SessionId, "se");

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Session {
    pub id: SessionId,
    pub tenant_id: TenantId,
    pub subject: String,
    /// What it was opened with, as the audit trail names that.
    pub credential: String,
    #[schemars(with = "Time")]
    pub created_at: Timestamp,
    #[schemars(with = "Time")]
    pub expires_at: Timestamp,
}

/// What a visitor signed in with.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum SessionCredential {
    /// It is checked anew for each request, so the session ends when it does.
    Token(String),
    Provider(ProviderSignIn),
}

#[derive(Serialize, Deserialize)]
struct ProviderSignIn {
    issuer: String,
    claims: Value,
    refresh_token: Option<String>,
    /// When the provider must be asked again.
    valid_until: Timestamp,
}

/// The operator's belong to no tenant, and are kept with what tenants share.
#[derive(Clone, Serialize, Deserialize)]
struct SessionRecord {
    session: Session,
    token_hash: TokenHash,
    credential: Sealed,
    /// A refresh token works once, so one request at a time may use it.
    refreshing_until: Option<Timestamp>,
}

fn partition(tenant: &TenantId) -> Partition {
    Partition::new(tenant, "sessions")
}

impl Record for SessionRecord {
    const KIND: &'static str = "session";

    fn key(&self) -> Key {
        partition(&self.session.tenant_id).key(&self.session.id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.session.expires_at)
    }
}

/// Returns its token.
async fn create(
    platform: &Platform,
    actor: &Actor,
    credential: &SessionCredential,
) -> StoreResult<String> {
    let (tenant, now) = (&actor.tenant, platform.now());
    let session = Session {
        id: SessionId::generate(now),
        tenant_id: tenant.clone(),
        subject: actor.subject.clone(),
        credential: actor.credential.to_string(),
        created_at: now,
        expires_at: now + SignedDuration::from_hours(LIFETIME_HOURS),
    };
    let token = token::generate(TOKEN_PREFIX, tenant, &session.id);
    let event = Event::new(tenant, SIGNED_IN, &session.id, now, &session).by(actor);
    let record = SessionRecord {
        session,
        token_hash: TokenHash::of(&token),
        credential: Sealed::new(&token, credential)?,
        refreshing_until: None,
    };
    let commit = platform.table.commit([Write::create(&record), Write::create(&event)]).await?;
    commit.is_applied().then_some(token).ok_or(StoreError::Contended)
}

async fn find(platform: &Platform, token: &str) -> StoreResult<Option<Stored<SessionRecord>>> {
    let Some((tenant, id)) = token::address::<SessionId>(TOKEN_PREFIX, token) else {
        return Ok(None);
    };
    let found = platform.table.get::<SessionRecord>(&partition(&tenant).key(id)).await?;
    Ok(found.filter(|own| own.token_hash.matches(token) && platform.now() < own.session.expires_at))
}

fn ended() -> AuthenticationError {
    AuthenticationError::unknown("the session has ended")
}

/// Those that have not ended, oldest first.
pub async fn list(
    platform: &Platform,
    tenant: &TenantId,
    page: PageRequest<SessionId>,
) -> StoreResult<Page<Session>> {
    let query = Query::of(partition(tenant)).after(page.after).in_pages_of(page.limit + 1);
    let sessions = platform.table.query::<SessionRecord>(query).map_ok(|record| {
        let session = record.into_inner().session;
        (session.id.clone(), Some(session).filter(|own| platform.now() < own.expires_at))
    });
    Page::collect(sessions, page.limit, MAX_PASSED_OVER).await
}

pub async fn end(platform: &Platform, actor: &Actor, id: &SessionId) -> Result<Session> {
    let read = platform.table.get::<SessionRecord>(&partition(&actor.tenant).key(id)).await?;
    let read = read.ok_or_else(|| Error::not_found("session", id))?;
    delete(platform, &read, |event| event.by(actor)).await?;
    Ok(read.into_inner().session)
}

/// Whatever a refresh has written meanwhile.
async fn delete(
    platform: &Platform,
    record: &SessionRecord,
    attribute: impl FnOnce(Event) -> Event,
) -> StoreResult<()> {
    let session = &record.session;
    let event = Event::new(&session.tenant_id, SESSION_ENDED, &session.id, platform.now(), session);
    let writes = [Write::remove(record.key()), Write::create(&attribute(event))];
    platform.table.commit(writes).await.map(drop)
}

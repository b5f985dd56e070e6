//! Remembering the reply to a request, so that sending it again does nothing more.
//!
//! The reply is stored after the change, and may never be. So the change's own transaction also
//! notes that the request has taken effect, and a repeat is then refused rather than carried out.

use sha2::{Digest, Sha256};

use crate::capacity::blocking;
use crate::disposal;
use crate::prelude::*;
use crate::table::{self, Revision};

const REMEMBERED_FOR: SignedDuration = SignedDuration::from_hours(24);
/// Longer than a request can live on Lambda. After it, the first attempt is taken to have died.
const RESERVED_FOR: SignedDuration = SignedDuration::from_secs(60);
const MAX_INLINE_BYTES: usize = 32 * 1024;

#[derive(Clone, Serialize, Deserialize)]
pub struct StoredReply {
    pub status: u16,
    pub etag: Option<String>,
    pub body: String,
}

#[derive(Clone, Serialize, Deserialize)]
struct IdempotencyRecord {
    /// `None` for the operator's own routes.
    tenant_id: Option<TenantId>,
    id: String,
    body_hash: String,
    reply: Option<InlineOrBlob<StoredReply>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    effect: Option<CommitMarker>,
    until: Timestamp,
}

#[derive(Clone, Serialize, Deserialize)]
struct CommitMarker {
    resource: String,
    /// While the reply may yet be stored.
    running_until: Option<Timestamp>,
}

impl Record for IdempotencyRecord {
    const KIND: &'static str = "attempt";

    fn key(&self) -> Key {
        let of_tenant = self.tenant_id.as_ref().map(|tenant| Partition::new(tenant, "attempts"));
        of_tenant.unwrap_or_else(|| Partition::of_operator("attempts")).key(&self.id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.until)
    }
}

pub enum KeyState {
    /// Carry the request out, then finish or abandon the reservation.
    First(IdempotencyReservation),
    Repeated(StoredReply),
    StillRunning,
    /// The first attempt changed this resource, and then failed or died.
    ReplyLost {
        resource: String,
    },
    AnotherBody,
}

pub struct IdempotencyReservation {
    reserved: Stored<IdempotencyRecord>,
    /// Of each later write, so that any of them can follow any other.
    own: Revision,
}

/// `name` is what makes two requests the same one: the caller, the route and the caller's key.
pub async fn begin(
    platform: &Platform,
    tenant: Option<&TenantId>,
    name: &[&str],
    body: &[u8],
) -> StoreResult<KeyState> {
    let hash = || Sha256::digest(body);
    let attempt = IdempotencyRecord {
        tenant_id: tenant.cloned(),
        id: hex::encode(Sha256::digest(name.join("\n"))),
        body_hash: hex::encode(if body.len() > 1 << 20 { blocking(hash) } else { hash() }),
        reply: None,
        effect: None,
        until: platform.now() + RESERVED_FOR,
    };
    let read = platform.table.get::<IdempotencyRecord>(&attempt.key()).await?;
    // The table removes expired items only days later.
    Ok(match read.as_deref().filter(|earlier| earlier.until > platform.now()) {
        Some(earlier) if earlier.body_hash != attempt.body_hash => KeyState::AnotherBody,
        Some(IdempotencyRecord { reply: Some(reply), .. }) => {
            KeyState::Repeated(reply.load(&platform.blobs).await?)
        }
        Some(IdempotencyRecord {
            effect: Some(CommitMarker { resource, running_until }), ..
        }) if running_until.is_none_or(|until| until <= platform.now()) => {
            KeyState::ReplyLost { resource: resource.clone() }
        }
        Some(_) => KeyState::StillRunning,
        None => match platform.table.save(read.as_ref(), attempt).await? {
            Some(reserved) => {
                KeyState::First(IdempotencyReservation { reserved, own: Revision::fresh() })
            }
            None => KeyState::StillRunning,
        },
    })
}

impl IdempotencyReservation {
    /// Runs `work`, whose changes are committed only while this is still the key's reservation,
    /// and together with a note of them.
    pub async fn note_changes_of<T>(&self, work: impl Future<Output = T>) -> T {
        let (reserved, own) = (self.reserved.clone(), self.own.clone());
        let receipt = move |resource: &str| {
            let effect =
                CommitMarker { resource: resource.to_owned(), running_until: Some(reserved.until) };
            let until = reserved.until - RESERVED_FOR + REMEMBERED_FOR;
            let noted = IdempotencyRecord { effect: Some(effect), until, ..(*reserved).clone() };
            Write::put_as(Some(&reserved), &noted, &own)
        };
        table::with_receipt(receipt, work).await
    }

    pub async fn finish(self, platform: &Platform, reply: StoredReply) -> StoreResult<()> {
        let until = platform.now() + REMEMBERED_FOR;
        let reply = match &self.reserved.tenant_id {
            Some(tenant) if reply.body.len() > MAX_INLINE_BYTES => {
                let blob = Blob::encode(BlobKey::unique(tenant, "replies"), &reply)?;
                let disposal =
                    disposal::schedule(tenant, vec![blob.key.clone()], until + disposal::GRACE);
                let _ = platform.table.commit(disposal).await?;
                platform.blobs.put(&blob).await?;
                InlineOrBlob::Blob(blob.key)
            }
            _ => InlineOrBlob::Inline(reply),
        };
        let finished = IdempotencyRecord { reply: Some(reply), until, ..(*self.reserved).clone() };
        let write = Write::put_as(Some(&self.reserved), &finished, &self.own);
        platform.table.commit([write]).await.map(drop)
    }

    /// For a request that was refused. Lets the same one be tried again.
    pub async fn abandon(self, platform: &Platform) -> StoreResult<()> {
        let noted = self.delete_unless_noted(platform).await?;
        platform.table.commit(noted.as_ref().map(Write::delete)).await.map(drop)
    }

    /// For a request that failed, and may have taken effect. It can be tried again only if it did not.
    pub async fn fail(self, platform: &Platform) -> StoreResult<()> {
        let Some(noted) = self.delete_unless_noted(platform).await? else { return Ok(()) };
        let effect =
            noted.effect.clone().map(|effect| CommitMarker { running_until: None, ..effect });
        platform
            .table
            .save(Some(&noted), IdempotencyRecord { effect, ..(*noted).clone() })
            .await
            .map(drop)
    }

    /// Returns the record if a change was noted in it. Otherwise deleting it also refuses a
    /// transaction of the request that is still on its way.
    async fn delete_unless_noted(
        &self,
        platform: &Platform,
    ) -> StoreResult<Option<Stored<IdempotencyRecord>>> {
        if platform.table.commit([Write::delete(&self.reserved)]).await?.is_applied() {
            return Ok(None);
        }
        let read = platform.table.get::<IdempotencyRecord>(&self.reserved.key()).await?;
        Ok(read.filter(|read| *read.revision() == self.own))
    }
}

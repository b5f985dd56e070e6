//! Checking that no audit record has been altered or removed.

use scanplane_core::page::cursor_at;

use super::head::JournalHead;
use super::read::catch_up;
use super::{AuditEntry, ChainLink};
use crate::prelude::*;

const RECORDS_PER_REQUEST: u64 = 20_000;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Verification {
    /// Whether every record checked is sound.
    pub valid: bool,
    /// How many records, from the first on, are sound.
    pub checked: u64,
    /// The sequence number of the first record that is not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_broken: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<ChainBreak>,
    /// How far the check got. Kept elsewhere, it shows whether the chain is later written anew.
    pub head: ChainLink,
    /// Set when the trail is too long for one request, and the rest is not checked yet.
    pub next_cursor: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Break", rename_all = "snake_case")]
pub enum ChainBreak {
    Altered,
    Missing,
    /// The record lies past where the chain is recorded to end.
    Unexpected,
}

serde_plain::derive_display_from_serialize!(ChainBreak);

/// Checks the records that follow `from`, which is the start or what an earlier call reached.
pub async fn verify(
    platform: &Platform,
    tenant: &TenantId,
    from: ChainLink,
) -> StoreResult<Verification> {
    catch_up(platform, tenant).await?;
    let (mut sound, stop_at) = (from.clone(), from.sequence.saturating_add(RECORDS_PER_REQUEST));
    let mut end = recorded_end(platform, tenant).await?;
    if from.sequence > end.sequence {
        return Ok(broken(end, ChainBreak::Missing));
    }
    if from.sequence == end.sequence && from.hash != end.hash {
        return Ok(broken(
            ChainLink { sequence: from.sequence.saturating_sub(1), ..from },
            ChainBreak::Altered,
        ));
    }
    let query =
        Query::of(AuditEntry::partition(tenant)).after(Some(AuditEntry::sort_key(from.sequence)));
    let mut entries = platform.table.query::<AuditEntry>(query);

    while sound.sequence < stop_at {
        let next = sound.sequence + 1;
        let entry = match entries.next().await {
            None if next <= end.sequence => return Ok(broken(sound, ChainBreak::Missing)),
            None => return Ok(unbroken(sound, None)),
            Some(Ok(entry)) => entry,
            Some(Err(StoreError::Corrupt { .. })) => return Ok(broken(sound, ChainBreak::Altered)),
            Some(Err(error)) => return Err(error),
        };
        if entry.hash != entry.true_hash()? || entry.tenant_id != *tenant {
            return Ok(broken(sound, ChainBreak::Altered));
        }
        if entry.sequence != next {
            return Ok(broken(sound, ChainBreak::Missing));
        }
        if entry.previous_hash != sound.hash {
            // The record before this one was given a new hash to match its new content.
            let suspect = sound.sequence.max(1);
            let verification = broken(sound, ChainBreak::Altered);
            return Ok(Verification {
                first_broken: Some(suspect),
                checked: suspect - 1,
                ..verification
            });
        }
        if next > end.sequence {
            end = recorded_end(platform, tenant).await?;
        }
        if next > end.sequence {
            return Ok(broken(sound, ChainBreak::Unexpected));
        }
        if next == end.sequence && entry.hash != end.hash {
            return Ok(broken(sound, ChainBreak::Altered));
        }
        sound = entry.link();
    }
    let cursor = cursor_at(&sound)?;
    Ok(unbroken(sound, Some(cursor)))
}

/// A head that is damaged vouches for nothing.
async fn recorded_end(platform: &Platform, tenant: &TenantId) -> StoreResult<ChainLink> {
    match JournalHead::load(platform, tenant).await {
        Err(StoreError::Corrupt { .. }) => Ok(ChainLink::default()),
        loaded => Ok(loaded?.1.last),
    }
}

fn unbroken(head: ChainLink, next_cursor: Option<String>) -> Verification {
    let checked = head.sequence;
    Verification { valid: true, checked, first_broken: None, cause: None, head, next_cursor }
}

fn broken(sound: ChainLink, cause: ChainBreak) -> Verification {
    let first_broken = Some(sound.sequence + 1);
    Verification { valid: false, first_broken, cause: Some(cause), ..unbroken(sound, None) }
}

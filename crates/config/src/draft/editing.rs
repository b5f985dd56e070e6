//! Making a change to a draft: on the newest one, checked, and off the threads that serve readers.

use scanplane_platform::prelude::*;

use super::store::EncodedDraft;
use super::{Draft, DraftEdit, DraftItems, Keep};
use crate::content::{self, MAX_BYTES, overlay, warnings};
use crate::flags::FlagChecker;
use crate::ids::{Environment, ItemKey};
use crate::policy::{self, DenialCode, PolicySet};
use crate::set_access::SetAccess;
use crate::{Config, events};

const KEYS_IN_AN_EVENT: usize = 50;

/// A draft that is over its quota may be edited if it does not grow.
#[derive(Clone, Copy)]
pub(crate) struct Quota {
    max_keys: usize,
    keys_before: usize,
}

impl Quota {
    pub fn check(self, keys: usize) -> Result<()> {
        if keys <= self.max_keys.max(self.keys_before) {
            return Ok(());
        }
        let cause = policy::too_many_keys(keys, self.max_keys);
        Err(DenialCode::QuotaExceeded.into_error(Violations::of("quota", cause)))
    }
}

struct DraftEditor<F> {
    actor: Actor,
    change: F,
    policy_set: Arc<PolicySet>,
    live: Vec<Environment>,
    max_keys: usize,
}

struct EditAttempt<T> {
    result: T,
    warnings: Vec<String>,
    /// The draft to store, its version and the keys that changed, unless there is nothing to keep.
    next: Option<(EncodedDraft, Version, BTreeSet<ItemKey>)>,
}

impl<F> DraftEditor<F> {
    fn attempt<T>(&self, mut draft: Draft, now: Timestamp) -> Result<EditAttempt<T>>
    where
        F: Fn(&mut DraftEdit<'_>) -> Result<T>,
    {
        let (version, extent_before) = (draft.version(), draft.sheet.extent());
        let quota = Quota { max_keys: self.max_keys, keys_before: draft.sheet.count_keys() };
        let mut edit = DraftEdit {
            sheet: &mut draft.sheet,
            version,
            actor: &self.actor,
            now,
            changed: BTreeSet::new(),
            mentioned: BTreeSet::new(),
            quota,
            outcome: Keep::IfAnItemChanged,
        };
        let result = (self.change)(&mut edit)?;
        let is_kept = edit.version_after() != version;
        let DraftEdit { changed, mentioned, .. } = edit;

        // Deleting breaks no limit and no rule, and must work however large the draft is.
        let mut warnings = Vec::new();
        if !mentioned.is_empty() {
            let extent = draft.sheet.extent().check(extent_before);
            extent.map_err(|cause| Violations::of("value", cause))?;
            let content = draft.sheet.content()?;
            if !changed.is_empty() {
                quota.check(content::count_keys(&content))?;
                self.check(&draft.sheet, &content, &changed)?;
            }
            warnings = warnings::of(&content, &self.live, |key| content::overlaps(&mentioned, key));
        }
        let encoded = is_kept.then(|| draft.encode(&self.actor.subject)).transpose()?;
        let next = encoded.map(|encoded| (encoded, version.next(), changed));
        Ok(EditAttempt { result, warnings, next })
    }

    /// A draft may break its schema on the way to being right, but may never hold a secret, or a
    /// flag's condition that can only fail.
    fn check(
        &self,
        sheet: &DraftItems,
        content: &Value,
        changed: &BTreeSet<ItemKey>,
    ) -> Result<()> {
        if content.to_string().len() > MAX_BYTES {
            bail_invalid!(
                "value",
                "would make the set larger than {} MiB, which is the limit",
                MAX_BYTES >> 20
            );
        }
        overlay::check(content)?;
        sheet.check_overlaid_secrets(content)?;
        let secrets = self.policy_set.plaintext_secrets(content, changed);
        secrets
            .finish()
            .map_err(|violations| DenialCode::SchemaSecretRef.into_error(violations))?;
        let conditions = FlagChecker::starting_now().check_conditions(content, changed);
        conditions.finish().map_err(|violations| DenialCode::SchemaViolation.into_error(violations))
    }
}

impl Config {
    /// Runs `change` on the newest draft until its result is stored, so that no edit is lost.
    /// Returns the warnings about the keys that it mentioned too.
    pub(crate) async fn edit<T: Send + 'static>(
        &self,
        access: &SetAccess,
        change: impl Fn(&mut DraftEdit<'_>) -> Result<T> + Send + Sync + 'static,
    ) -> Result<(T, Vec<String>)> {
        let actor = access.actor();
        let set = self.load_active_set(&actor.tenant, access.set()).await?;
        let governance = self.governance(&actor.tenant).await?;
        let max_keys = self.max_keys(&governance.tenant);
        let policy_set = self.policy_set(&set, &governance).await?;
        let live = set.view.environments.keys().cloned().collect();
        let editor =
            Arc::new(DraftEditor { actor: actor.clone(), change, policy_set, live, max_keys });
        let _turn = self.caches.turn_at(&actor.tenant, &set.view.id).await;

        transact(&self.platform.table, async |tx| {
            let draft = Draft::load(self, &set.view).await?;
            let (editor, now) = (Arc::clone(&editor), self.platform.now());
            let EditAttempt { result, warnings, next } =
                draft.consume(move |draft| editor.attempt(draft, now)).await??;
            let warnings = access.visible_warnings(warnings);
            let Some((encoded, draft_version, changed)) = next else {
                return Ok((result, warnings));
            };
            let keys = Vec::from_iter(changed.iter().take(KEYS_IN_AN_EVENT));
            let data = events::DraftSaved { draft_version, changed: changed.len(), keys };
            let mut writes = encoded.stage(&self.platform).await?;
            writes.push(self.report(actor, events::DRAFT_SAVED, &set.view.id, data));
            tx.commit(writes).await?;
            Ok((result, warnings))
        })
        .await
    }
}

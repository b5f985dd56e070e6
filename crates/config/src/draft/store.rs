//! A draft as it is stored: one document, so that a batch of any size is one atomic write.

use std::collections::{BTreeMap, BTreeSet};

use scanplane_platform::blobs::{Blob, BlobKey, Digest};
use scanplane_platform::stowed::Stowed;
use scanplane_platform::table::{Key, Partition, Record, Stored, Write};
use scanplane_platform::{Platform, StoreError, TenantId, Version, disposal};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Item;
use crate::content;
use crate::ids::{ItemKey, SetId};
use crate::sets::SetView;

const MAX_INLINE_BYTES: usize = 8 << 10;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Sheet {
    pub items: BTreeMap<ItemKey, Item>,
    /// What each file held when it was last imported.
    pub imports: BTreeMap<String, BTreeMap<ItemKey, Digest>>,
}

impl Sheet {
    pub fn content(&self) -> Value {
        content::nest(self.items.iter().map(|(key, item)| (key, &item.value)))
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Head {
    tenant_id: TenantId,
    set_id: SetId,
    version: Version,
    /// Since the last snapshot.
    editors: BTreeSet<String>,
    sheet: Stowed<Sheet>,
}

impl Record for Head {
    const KIND: &'static str = "config-draft";

    fn key(&self) -> Key {
        Partition::new(&self.tenant_id, "config-drafts").key(&self.set_id)
    }
}

pub(crate) struct Draft {
    read: Option<Stored<Head>>,
    head: Head,
    pub sheet: Sheet,
}

impl Draft {
    pub async fn load(platform: &Platform, set: &SetView) -> Result<Self, StoreError> {
        let blank = Head {
            tenant_id: set.tenant_id.clone(),
            set_id: set.id.clone(),
            version: Version::default(),
            editors: BTreeSet::new(),
            sheet: Stowed::default(),
        };
        let read = platform.table.get::<Head>(&blank.key()).await?;
        let head = read.as_deref().cloned().unwrap_or(blank);
        Ok(Self { sheet: head.sheet.load(&platform.blobs).await?, read, head })
    }

    pub fn version(&self) -> Version {
        self.head.version
    }

    /// The writes that store the sheet as the next version, unless someone else has stored one.
    pub async fn save(&self, platform: &Platform, editor: &str) -> Result<Vec<Write>, StoreError> {
        let tenant = &self.head.tenant_id;
        let fits = self.sheet.items.len() < 200
            && serde_json::to_vec(&self.sheet).is_ok_and(|json| json.len() <= MAX_INLINE_BYTES);
        let (sheet, staged) = if fits {
            (Stowed::Inline(self.sheet.clone()), None)
        } else {
            let blob = Blob::encode(BlobKey::unique(tenant, "drafts"), &self.sheet)?;
            (Stowed::Blob(blob.key.clone()), disposal::stage(platform, tenant, vec![blob]).await?)
        };
        let mut head = Head { version: self.version().next(), sheet, ..self.head.clone() };
        head.editors.insert(editor.to_owned());
        let dropped = match &self.head.sheet {
            Stowed::Blob(old) => {
                disposal::schedule(tenant, vec![old.clone()], platform.now() + disposal::GRACE)
            }
            Stowed::Inline(_) => None,
        };
        Ok([Write::put(self.read.as_ref(), &head)]
            .into_iter()
            .chain(staged)
            .chain(dropped)
            .collect())
    }

    /// Who has edited it, and the write that hands them to a snapshot of exactly this version.
    pub fn hand_over_editors(&self) -> (BTreeSet<String>, Write) {
        let head = Head { editors: BTreeSet::new(), ..self.head.clone() };
        (self.head.editors.clone(), Write::put(self.read.as_ref(), &head))
    }
}

//! What a process keeps from one request or message to the next.

use std::sync::Weak;

use quick_cache::sync::Cache;
use scanplane_matcher::vex::VexIndex;
use scanplane_platform::prelude::*;
use scanplane_platform::table::Revision;
use tokio::sync::Mutex;

use crate::advisories::LoadedAdvisories;
use crate::index::IndexView;

const TENANTS_KEPT: usize = 32;

/// Whatever is kept here is checked against the table before each use.
pub struct RescanCaches {
    pub(crate) intelligence: Mutex<Arc<LoadedAdvisories>>,
    pub(crate) indexes: Cache<TenantId, Arc<IndexView>>,
    /// The stamps that were read just before an index was last brought up to date.
    pub(crate) stamped: Cache<TenantId, (Vec<Revision>, Weak<IndexView>)>,
    pub(crate) books: Cache<BlobKey, Arc<VexIndex>>,
    /// Held while an index is folded, which takes as much memory again as the index.
    pub(crate) folding: Mutex<()>,
}

impl Default for RescanCaches {
    fn default() -> Self {
        Self {
            intelligence: Mutex::default(),
            indexes: Cache::new(TENANTS_KEPT),
            stamped: Cache::new(TENANTS_KEPT),
            books: Cache::new(TENANTS_KEPT),
            folding: Mutex::default(),
        }
    }
}

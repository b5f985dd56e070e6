//! A tenant's VEX statements.

use scanplane_core::input::excerpt;
use scanplane_matcher::vex::{VexIndex, VexStatement};
use scanplane_platform::prelude::*;
use scanplane_platform::{disposal, event_types};

use crate::advisories::afresh;
use crate::findings::Finding;
use crate::images::Image;
use crate::index::Presence;
use crate::run::{RescanRequest, RescanTrigger};
use crate::{Rescans, cpu};

const MAX_STATEMENTS: usize = 100_000;
/// A request cannot read more images than this to see which statements match nothing.
const MAX_IMAGES_CHECKED: usize = 256;
/// How far an author's clock may be ahead of ours.
const CLOCK_SKEW: SignedDuration = SignedDuration::from_mins(5);

event_types! {
    VEX_IMPORTED = "scanplane.rescans.v1.VexImported" =>
        StatementsImported<'a> { statements: usize, vulnerabilities: &'a [String] }
}

#[derive(Serialize, Deserialize)]
struct VexManifest {
    tenant_id: TenantId,
    statements: BlobKey,
}

fn head_key(tenant: &TenantId) -> Key {
    Partition::new(tenant, "vex").key("head")
}

impl Record for VexManifest {
    const KIND: &'static str = "vex";

    fn key(&self) -> Key {
        head_key(&self.tenant_id)
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct VexImported {
    pub statements: usize,
    /// Those that are new, or newer than what is stored.
    pub changed: usize,
    /// They are kept, and apply to any finding that they match later.
    pub unmatched: Vec<Unmatched>,
    /// Those that match nothing in the images that were checked, when there were too many to check.
    pub unchecked: usize,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Unmatched {
    pub vulnerability: String,
    pub product: String,
    pub component: Option<String>,
}

impl Rescans {
    /// Of two statements about the same thing, the newer is kept.
    pub async fn import_vex(
        &self,
        actor: &Actor,
        statements: Vec<VexStatement>,
    ) -> Result<VexImported> {
        let (platform, tenant) = (self.platform(), &actor.tenant);
        let statements = Arc::new(none_from_the_future(statements, platform.now())?);
        let merge = transact(&platform.table, async |tx| {
            let read = platform.table.get::<VexManifest>(&head_key(tenant)).await?;
            let old = afresh(self.book_at(read.as_deref()).await)?;
            let (new, key) = (Arc::clone(&statements), Image::blob_key(tenant));
            let size = old.statements().len() + new.len();
            let merged =
                cpu::run(size, move || VexMerge::of(old.statements(), &new, key)).await??;
            let Some(VexMerge { blob, changed, request, names }) = merged else { return Ok(0) };
            let order = request.prepare(platform, tenant, RescanTrigger::Vex).await?;
            let data = StatementsImported { statements: changed, vulnerabilities: &names };
            let event = Event::new(tenant, VEX_IMPORTED, "vex", platform.now(), data).by(actor);
            let head = VexManifest { tenant_id: tenant.clone(), statements: blob.key.clone() };
            let mut writes = vec![
                Write::put(read.as_ref(), &head),
                Write::create(&order),
                Write::create(&event),
            ];
            writes.extend(disposal::stage(platform, tenant, vec![blob]).await?);
            let replaced = Vec::from_iter(read.map(|old| old.into_inner().statements));
            writes.extend(disposal::schedule(tenant, replaced, platform.now() + disposal::GRACE));
            tx.commit(writes).await?;
            order.announce(platform).await;
            Ok::<_, Error>(changed)
        });
        let changed = merge.await?;
        let count = statements.len();
        let book = cpu::run(count, move || VexIndex::new(Arc::unwrap_or_clone(statements))).await?;
        let (unmatched, unchecked) = self.unmatched(tenant, Arc::new(book)).await?;
        Ok(VexImported { statements: count, changed, unmatched, unchecked })
    }

    async fn unmatched(
        &self,
        tenant: &TenantId,
        book: Arc<VexIndex>,
    ) -> StoreResult<(Vec<Unmatched>, usize)> {
        let (platform, intelligence) = (self.platform(), self.intelligence().await?);
        let (index, about) = (self.index(tenant).await?, Arc::clone(&book));
        let candidates = cpu::run(index.size() + book.statements().len(), move || {
            let wanted = request(about.statements());
            Vec::from_iter(wanted.resolve(&index, Presence::Contained).into_iter().cloned())
        });
        let candidates = candidates.await?;
        let mut left: BTreeMap<_, _> = book.statements().iter().enumerate().collect();
        let checked = &candidates[..candidates.len().min(MAX_IMAGES_CHECKED)];
        for image in Image::load_many(platform, tenant, checked).await? {
            let (contents, stored) = tokio::try_join!(
                image.contents(&platform.blobs),
                Finding::all_of(&platform.blobs, &image)
            )?;
            let (book, intelligence) = (Arc::clone(&book), Arc::clone(&intelligence));
            let matched = cpu::run(contents.packages.len() + stored.len(), move || {
                let (packages, mut matched) = (&contents.packages, BTreeSet::new());
                let database = &intelligence.database;
                let current = packages.iter().flat_map(|package| {
                    database.matches(package).into_iter().chain(database.possible_matches(package))
                });
                for found in current.chain(stored.into_iter().map(|finding| finding.verdict.found))
                {
                    for subject in image.metadata.subjects(packages) {
                        matched.extend(book.about(subject, &found));
                    }
                }
                matched
            });
            for position in matched.await? {
                left.remove(&position);
            }
            if left.is_empty() {
                break;
            }
        }
        if checked.len() < candidates.len() {
            return Ok((Vec::new(), left.len()));
        }
        let unmatched = |VexStatement { vulnerability, product, component, .. }| Unmatched {
            vulnerability,
            product,
            component,
        };
        Ok((left.into_values().cloned().map(unmatched).collect(), 0))
    }

    pub(crate) async fn book(&self, tenant: &TenantId) -> StoreResult<Arc<VexIndex>> {
        self.book_at(self.platform().table.get::<VexManifest>(&head_key(tenant)).await?.as_deref())
            .await
    }

    async fn book_at(&self, head: Option<&VexManifest>) -> StoreResult<Arc<VexIndex>> {
        let Some(VexManifest { statements: key, .. }) = head else { return Ok(Arc::default()) };
        let read = async {
            let mut statements: Vec<VexStatement> = self.platform().blobs.get(key).await?;
            // One from the future was stored before those were refused. Any other now overrules it.
            let latest = self.platform().now() + CLOCK_SKEW;
            for statement in statements.iter_mut().filter(|statement| statement.made_at > latest) {
                statement.made_at = Timestamp::UNIX_EPOCH;
            }
            cpu::run(statements.len(), move || Arc::new(VexIndex::new(statements))).await
        };
        self.caches.books.get_or_insert_async(key, read).await
    }
}

/// The newest statement decides, so nothing could correct one from the future.
fn none_from_the_future(
    mut statements: Vec<VexStatement>,
    now: Timestamp,
) -> Result<Vec<VexStatement>, Violations> {
    if let Some(early) = statements.iter().find(|statement| statement.made_at > now + CLOCK_SKEW) {
        bail_invalid!(
            "timestamp",
            "the statement about {} is dated {}, which is in the future; it is now {now:.0}",
            excerpt(&early.vulnerability, 100),
            early.made_at
        );
    }
    statements.iter_mut().for_each(|statement| statement.made_at = statement.made_at.min(now));
    Ok(statements)
}

/// What an import changes.
struct VexMerge {
    /// Of all the statements that are kept.
    blob: Blob,
    changed: usize,
    request: RescanRequest,
    /// The first hundred vulnerabilities of those that changed.
    names: Vec<String>,
}

impl VexMerge {
    fn of(old: &[VexStatement], new: &[VexStatement], key: BlobKey) -> Result<Option<Self>> {
        let (all, changed) = merge(old, new);
        if changed.is_empty() {
            return Ok(None);
        }
        if all.len() > MAX_STATEMENTS {
            bail_conflict!(
                "too_many_statements",
                "a tenant can have {MAX_STATEMENTS} VEX statements"
            );
        }
        let names = BTreeSet::from_iter(changed.iter().map(|statement| &statement.vulnerability));
        Ok(Some(Self {
            blob: Blob::encode(key, &all)?,
            changed: changed.len(),
            request: request(changed.iter().copied()),
            names: names.into_iter().take(100).cloned().collect(),
        }))
    }
}

/// All that are kept, in the order in which they came, and those of `new` that change anything.
fn merge<'a>(
    old: &'a [VexStatement],
    new: &'a [VexStatement],
) -> (Vec<&'a VexStatement>, Vec<&'a VexStatement>) {
    let mut kept = BTreeMap::<_, (usize, &VexStatement)>::new();
    for (position, statement) in old.iter().chain(new).enumerate() {
        let known = kept
            .entry((&statement.vulnerability, &statement.product, &statement.component))
            .or_insert((position, statement));
        if statement.made_at >= known.1.made_at && statement != known.1 {
            *known = (position, statement);
        }
    }
    let kept = BTreeMap::from_iter(kept.into_values());
    (
        kept.values().copied().collect(),
        kept.range(old.len()..).map(|(_, statement)| *statement).collect(),
    )
}

fn request<'a>(statements: impl IntoIterator<Item = &'a VexStatement>) -> RescanRequest {
    let mut request = RescanRequest::default();
    statements.into_iter().for_each(|statement| request.add_product(&statement.product));
    request.revising()
}

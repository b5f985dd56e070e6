//! What a search of a tenant's images covers. It counts images.

use futures::stream;
use scanplane_matcher::sbom::WITHOUT_PURL;
use scanplane_platform::prelude::*;

use super::CoverageCounts;
use crate::images::{Image, ImageDigest, ImageMetadata};
use crate::index::{IndexView, Presence};
use crate::{Rescans, cpu};

/// How many images one search reads to learn whether they are undecided. The rest are taken to be.
const MAX_JUDGED: usize = 1000;

/// Of looking for a package among the wanted images, which needs only their SBOMs. `kind` is its
/// purl type, if that is known.
pub(crate) fn coverage_of_sboms(
    index: &IndexView,
    kind: Option<&str>,
    is_wanted: impl Fn(&ImageMetadata) -> bool,
) -> Coverage {
    // It may be one of the packages that an SBOM lists without a version or a whole name.
    let may_hide_it = |ecosystem: &String| {
        ecosystem == WITHOUT_PURL
            || ecosystem.split_once(':').is_some_and(|(own, doubt)| {
                kind.is_none_or(|kind| kind == own)
                    && ["unknown-version", "incomplete-name"].contains(&doubt)
            })
    };
    let mut tally = CoverageCounts::default();
    for (ecosystems, images) in index.count_by_ecosystems(is_wanted) {
        let code = match ecosystems.is_empty() {
            true => Some(GapCode::NoSbom),
            false => ecosystems.iter().any(may_hide_it).then_some(GapCode::Unmatchable),
        };
        let each = Coverage::new(0, 0, None).with(code.map(|code| Gap::new(code, 1, "")));
        tally.add(images, &each, BTreeSet::new());
    }
    tally.finish()
}

impl Rescans {
    /// Of matching every image against the advisories for the vulnerability `id`, as they are now.
    pub(crate) async fn coverage_of_advisories(
        &self,
        (tenant, repositories): (&TenantId, &Allowed),
        index: Arc<IndexView>,
        id: &str,
    ) -> StoreResult<Coverage> {
        let (basis, undecided) =
            (self.basis().await?, self.undecided_images(tenant, Arc::clone(&index), id).await?);
        let visible = repositories.clone();
        cpu::run(index.size(), move || {
            let each = |ecosystems: &BTreeSet<String>| {
                let packages = ecosystems.iter().map(|name| (name.clone(), 0));
                basis.of_packages(&BTreeMap::from_iter(packages))
            };
            let is_undecided = |metadata: &ImageMetadata| undecided.contains(&metadata.digest);
            let mut tally = CoverageCounts::default();
            for (ecosystems, images) in
                index.count_by_ecosystems(|it| it.is_in_any(&visible) && !is_undecided(it))
            {
                tally.add(images, &each(ecosystems), basis.uncovered(ecosystems));
            }
            for (ecosystems, images) in
                index.count_by_ecosystems(|it| it.is_in_any(&visible) && is_undecided(it))
            {
                tally.add_undecided(images, &each(ecosystems), basis.uncovered(ecosystems));
            }
            tally.finish()
        })
        .await
    }

    /// Those that may have the vulnerability `id`, by an advisory that gives no versions.
    async fn undecided_images(
        &self,
        tenant: &TenantId,
        index: Arc<IndexView>,
        id: &str,
    ) -> StoreResult<BTreeSet<ImageDigest>> {
        let (intelligence, names) = (self.intelligence().await?, BTreeSet::from([id.to_owned()]));
        let candidates = cpu::run(index.size() + intelligence.size(), move || {
            let keys = intelligence.database.undecided_keys_of(&names);
            let cards = index.with_any(&keys, Presence::Contained);
            Vec::from_iter(cards.map(|metadata| metadata.digest.clone()))
        });
        let mut judged = candidates.await?;
        let mut undecided = BTreeSet::from_iter(judged.drain(judged.len().min(MAX_JUDGED)..));
        let answers = stream::iter(judged).map(|digest| async move {
            let Some(image) = Image::find(self.platform(), tenant, &digest).await? else {
                return Ok(None);
            };
            let possible = self.judge_now(&image).await?.possible;
            Ok::<_, StoreError>(possible.iter().any(|one| one.is_called(id)).then_some(digest))
        });
        let answers: Vec<_> = answers.buffer_unordered(16).boxed().try_collect().await?;
        undecided.extend(answers.into_iter().flatten());
        Ok(undecided)
    }
}

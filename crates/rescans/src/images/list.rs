//! Listing a tenant's images, by digest or worst first.

use std::cmp::Reverse;

use futures::stream::{self, BoxStream};
use scanplane_core::coverage::Covered;
use scanplane_core::page::{MAX_PASSED_OVER, cursor_at};
use scanplane_platform::prelude::*;

use super::{Image, ImageDigest, ImageView, tags, visibility};
use crate::Rescans;
use crate::coverage::{AdvisoryCoverage, CoverageCounts};
use crate::findings::FindingCounts;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ImageFilter {
    pub repository: Option<String>,
    pub tag: Option<String>,
    pub has: Option<SeverityFilter>,
    /// By digest unless given.
    pub sort: Option<ImageSort>,
}

/// Which open findings an image must have.
#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SeverityFilter {
    Kev,
    Malicious,
    Critical,
    /// High or critical.
    High,
    Any,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ImageSort {
    Digest,
    /// The worst first.
    Gravity,
}

/// The greater is the worse.
type Rank = [usize; 5];

/// A cursor's place in a list.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum ImageCursor {
    Digest(ImageDigest),
    Gravity(Rank, ImageDigest),
}

type ImageSource = BoxStream<'static, StoreResult<Stored<Image>>>;

impl SeverityFilter {
    fn count(self, counts: FindingCounts) -> usize {
        match self {
            Self::Kev => counts.kev,
            Self::Malicious => counts.malicious,
            Self::Critical => counts.critical,
            Self::High => counts.critical + counts.high,
            Self::Any => counts.total,
        }
    }
}

fn counts_of(image: &Image) -> FindingCounts {
    image.report.as_ref().map(|report| report.counts).unwrap_or_default()
}

/// Of two with the same findings, the one that could not be checked in whole is the worse.
fn rank(image: &Image, coverage: &Coverage) -> Rank {
    let FindingCounts { total, critical, high, kev, malicious, .. } = counts_of(image);
    [kev + malicious, critical, high, total, usize::from(!coverage.is_complete())]
}

impl ImageFilter {
    /// The image as it is named where it was asked for, if it is there.
    fn locate(&self, mut image: Image) -> Option<Image> {
        let found =
            image.metadata.find(self.repository.as_deref(), self.tag.as_deref())?.to_owned();
        image.metadata = image.metadata.seen_from(&found);
        Some(image)
    }

    fn is_grave_enough(&self, image: &Image) -> bool {
        self.has.is_none_or(|has| has.count(counts_of(image)) > 0)
    }
}

impl Rescans {
    /// Its coverage counts the images that it went through, whether or not they have such findings.
    pub async fn images(
        &self,
        (tenant, repositories): (&TenantId, &Allowed),
        filter: &ImageFilter,
        PageRequest { limit, after }: PageRequest<ImageCursor>,
    ) -> Result<Covered<Page<ImageView>>> {
        let is_within = filter.repository.iter().all(|name| repositories.includes(name));
        repositories.require(visibility::KIND, is_within)?;
        let basis = self.readable_basis().await?;
        let listing =
            ImageListing { rescans: self, basis: &basis, tenant, repositories, filter, limit };
        let (page, coverage) = match (filter.sort.unwrap_or(ImageSort::Digest), after) {
            (ImageSort::Digest, None) => listing.by_digest(None).await?,
            (ImageSort::Digest, Some(ImageCursor::Digest(last))) => {
                listing.by_digest(Some(last)).await?
            }
            (ImageSort::Gravity, None) => listing.worst_first(None).await?,
            (ImageSort::Gravity, Some(ImageCursor::Gravity(rank, last))) => {
                listing.worst_first(Some((Reverse(rank), last))).await?
            }
            _ => bail_invalid!("cursor", "is from a list with another `sort`"),
        };
        let lacks_kev = filter.has == Some(SeverityFilter::Kev)
            && self.settings.scanner.is_none()
            && basis.intelligence.database.exploited().is_empty();
        let message = "No KEV catalog is held, so no finding is known to be exploited.";
        let gap =
            lacks_kev.then(|| Gap::new(GapCode::NoAdvisories, 0, message).see("advisory status"));
        let answer = page.then(|image| self.view(&basis, image)).await?;
        Ok(Covered { answer, coverage: coverage.with(gap) })
    }

    /// In no order. A query's pages come one after another, so each first digit has its own.
    pub(crate) fn every_image(&self, tenant: &TenantId) -> ImageSource {
        let starting_with = |digit: u8| {
            let query =
                Query::of(Image::partition(tenant)).with_prefix(format!("sha256:{digit:x}"));
            self.platform().table.query::<Image>(query)
        };
        stream::select_all(Vec::from_iter((0..16).map(starting_with))).boxed()
    }
}

struct ImageListing<'a> {
    rescans: &'a Rescans,
    basis: &'a AdvisoryCoverage,
    tenant: &'a TenantId,
    repositories: &'a Allowed,
    filter: &'a ImageFilter,
    limit: usize,
}

impl ImageListing<'_> {
    /// If one tag is asked for, the few images that may have it, in order.
    async fn tagged(&self, after: Option<&ImageDigest>) -> StoreResult<Option<ImageSource>> {
        let (Some(repository), Some(tag)) = (&self.filter.repository, &self.filter.tag) else {
            return Ok(None);
        };
        let platform = self.rescans.platform();
        let mut digests =
            Vec::from_iter(tags::holders(platform, self.tenant, repository, tag).await?);
        digests.retain(|digest| Some(digest) > after);
        let images = Image::load_many(platform, self.tenant, &digests).await?;
        Ok(Some(stream::iter(Vec::from_iter(images.into_iter().map(Ok))).boxed()))
    }

    fn count(&self, tally: &mut CoverageCounts, image: &Image) -> Coverage {
        let coverage = self.basis.of_image(image);
        tally.add(1, &coverage, self.basis.uncovered(&image.ecosystems()));
        coverage
    }

    async fn by_digest(&self, after: Option<ImageDigest>) -> StoreResult<(Page<Image>, Coverage)> {
        let mut images = match self.tagged(after.as_ref()).await? {
            Some(images) => images,
            None => {
                let query = Query::of(Image::partition(self.tenant)).after(after.as_ref());
                self.rescans.platform().table.query::<Image>(query.in_pages_of(self.limit + 1))
            }
        };
        let (mut items, mut tally, mut misses, mut last) =
            (Vec::new(), CoverageCounts::default(), 0, None);
        while let Some(image) = images.try_next().await? {
            // One that the caller may not see is not even passed over, or a cursor would name it.
            let Ok(image) = image.into_inner().limited_to(self.repositories) else { continue };
            let digest = image.metadata.digest.clone();
            let image = self.filter.locate(image);
            let is_wanted = image.as_ref().is_some_and(|image| self.filter.is_grave_enough(image));
            if (is_wanted && items.len() == self.limit) || misses == MAX_PASSED_OVER {
                let next_cursor = Some(cursor_at(&last)?);
                return Ok((Page { items, next_cursor }, tally.finish_page()));
            }
            if let Some(image) = &image {
                self.count(&mut tally, image);
            }
            items.extend(image.filter(|_| is_wanted));
            misses += usize::from(!is_wanted);
            last = Some(ImageCursor::Digest(digest));
        }
        Ok((Page::whole(items), if after.is_none() { tally.finish() } else { tally.finish_page() }))
    }

    /// Each page reads every image's record, and keeps only its own in memory.
    async fn worst_first(
        &self,
        after: Option<(Reverse<Rank>, ImageDigest)>,
    ) -> StoreResult<(Page<Image>, Coverage)> {
        let tagged = self.tagged(None).await?;
        let mut images = tagged.unwrap_or_else(|| self.rescans.every_image(self.tenant));
        let (mut worst, mut tally, mut has_more) =
            (BTreeMap::new(), CoverageCounts::default(), false);
        while let Some(image) = images.try_next().await? {
            tokio::task::consume_budget().await;
            let visible = image.into_inner().limited_to(self.repositories).ok();
            let Some(image) = visible.and_then(|it| self.filter.locate(it)) else { continue };
            let coverage = self.count(&mut tally, &image);
            let place = (Reverse(rank(&image, &coverage)), image.metadata.digest.clone());
            if self.filter.is_grave_enough(&image) && Some(&place) > after.as_ref() {
                worst.insert(place, image);
            }
            if worst.len() > self.limit {
                worst.pop_last();
                has_more = true;
            }
        }
        let last = worst.keys().next_back().filter(|_| has_more).cloned();
        let next_cursor = last
            .map(|(Reverse(rank), digest)| cursor_at(&ImageCursor::Gravity(rank, digest)))
            .transpose()?;
        Ok((Page { items: worst.into_values().collect(), next_cursor }, tally.finish()))
    }
}

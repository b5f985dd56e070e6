//! An image's findings, and how each evaluation changes them.

use std::collections::{HashMap, HashSet};

use futures::stream;
use scanplane_core::coverage::Covered;
use scanplane_core::wording::count;
use scanplane_matcher::{Match, Package, Severity};
use scanplane_platform::blobs::Blobs;
use scanplane_platform::prelude::*;

use crate::Rescans;
use crate::coverage::Undecided;
use crate::images::{Image, ImageDigest};

const MAX_CLOSED_KEPT: usize = 500;
const MAX_HISTORY: usize = 10;

/// What an evaluation says of one vulnerability of one package.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct FindingVerdict {
    #[serde(flatten)]
    pub found: Match,
    pub status: FindingStatus,
    /// Whether the image's entry point uses the package.
    pub used: bool,
    /// The outside scanner's.
    pub link: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "FindingStatus")]
pub enum FindingStatus {
    #[default]
    Open,
    /// By a VEX statement.
    Suppressed,
    Closed,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Finding {
    #[serde(flatten)]
    pub verdict: FindingVerdict,
    #[schemars(with = "Time")]
    pub first_seen_at: Timestamp,
    /// Its last ten changes of status, oldest first.
    pub history: Vec<FindingTransition>,
    /// Whether a `rescan.delta` has told of it since it last opened.
    pub announced: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Transition")]
pub struct FindingTransition {
    pub status: FindingStatus,
    #[schemars(with = "Time")]
    pub at: Timestamp,
    pub run_id: RunId,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "FindingCounts")]
pub struct FindingCounts {
    pub total: usize,
    pub critical: usize,
    pub high: usize,
    pub kev: usize,
    #[serde(default)]
    pub malicious: usize,
    /// No advisory gives them a severity.
    #[serde(default)]
    pub unrated: usize,
}

/// The severity that a threshold takes it for. Malware, and an exploited vulnerability that nobody
/// has rated, pass none.
pub fn severity_of(found: &Match) -> Severity {
    match found.severity {
        Severity::Unknown if found.kev => Severity::Critical,
        _ => notified_as(found),
    }
}

/// Like [`severity_of`], for a rule that has a setting of its own for what is exploited.
pub(crate) fn notified_as(found: &Match) -> Severity {
    if found.is_malware() { Severity::Critical } else { found.severity }
}

impl FindingCounts {
    pub(crate) fn of<'a>(matches: impl IntoIterator<Item = &'a Match>) -> Self {
        matches.into_iter().fold(Self::default(), |counts, found| Self {
            total: counts.total + 1,
            critical: counts.critical + usize::from(found.severity == Severity::Critical),
            high: counts.high + usize::from(found.severity == Severity::High),
            kev: counts.kev + usize::from(found.kev),
            malicious: counts.malicious + usize::from(found.is_malware()),
            unrated: counts.unrated + usize::from(found.severity == Severity::Unknown),
        })
    }
}

#[derive(Default)]
pub(crate) struct FindingsUpdate {
    /// The gravest first.
    pub findings: Vec<Finding>,
    /// Those that have opened, or have come to be exploited.
    pub new: Vec<Match>,
    /// Those that someone wants to hear of, and has not.
    pub to_announce: Vec<FindingVerdict>,
}

impl FindingVerdict {
    /// Its package with each name of its vulnerability. Two that share any are the same finding.
    fn names(&self) -> impl Iterator<Item = (String, String)> {
        let package = Package::identity(&self.found.purl);
        self.found.aliases.iter().map(move |alias| (package.clone(), alias.clone()))
    }
}

impl FindingsUpdate {
    pub fn of(
        mut old: Vec<Finding>,
        mut verdicts: Vec<FindingVerdict>,
        is_wanted: impl Fn(&Match) -> bool,
        run: &RunId,
        now: Timestamp,
    ) -> Self {
        // An alias may have joined two findings, or its removal parted one. The one in best standing goes on.
        old.sort_by_key(|old| {
            (old.verdict.status != FindingStatus::Open, !old.announced, old.first_seen_at)
        });
        let mut positions = HashMap::new();
        for (position, finding) in old.iter().enumerate() {
            for name in finding.verdict.names() {
                positions.entry(name).or_insert(position);
            }
        }
        let (mut revision, mut continued) = (Self::default(), Vec::new());
        verdicts.sort_by_cached_key(|FindingVerdict { found, .. }| {
            (
                !found.kev,
                std::cmp::Reverse(severity_of(found)),
                found.id.clone(),
                found.purl.clone(),
            )
        });
        for verdict in verdicts {
            let before = verdict.names().filter_map(|name| positions.get(&name)).min();
            let before = before.map(|&position| &old[position]);
            let is_open = verdict.status == FindingStatus::Open;
            let is_known = before.is_some_and(|old| {
                old.verdict.status == FindingStatus::Open
                    && old.verdict.found.kev >= verdict.found.kev
            });
            let mut finding = Finding {
                first_seen_at: before.map_or(now, |old| old.first_seen_at),
                history: before.map(|old| old.history.clone()).unwrap_or_default(),
                announced: is_known && before.is_some_and(|old| old.announced),
                verdict,
            };
            if is_open && !is_known {
                revision.new.push(finding.verdict.found.clone());
            }
            if is_open && !finding.announced && is_wanted(&finding.verdict.found) {
                finding.announced = true;
                revision.to_announce.push(finding.verdict.clone());
            }
            continued.push(finding);
        }
        let current: HashSet<_> =
            continued.iter().flat_map(|finding| finding.verdict.names()).collect();
        let mut closed = old;
        closed.retain(|finding| !finding.verdict.names().any(|name| current.contains(&name)));
        closed.iter_mut().for_each(|finding| finding.verdict.status = FindingStatus::Closed);
        continued.iter_mut().chain(&mut closed).for_each(|finding| finding.note_status(run, now));
        closed.sort_by_cached_key(|Finding { verdict, history, .. }| {
            (
                std::cmp::Reverse(history.last().map(|last| last.at)),
                verdict.found.id.clone(),
                verdict.found.purl.clone(),
            )
        });
        closed.truncate(MAX_CLOSED_KEPT);
        Self { findings: continued.into_iter().chain(closed).collect(), ..revision }
    }

    /// The most that a rule could still want to hear of: the gravest severity, and whether any is exploited.
    pub fn untold(&self) -> Option<(Severity, bool)> {
        let untold = self
            .findings
            .iter()
            .filter(|one| one.verdict.status == FindingStatus::Open && !one.announced);
        untold
            .map(|one| (notified_as(&one.verdict.found), one.verdict.found.kev))
            .reduce(|a, b| (a.0.max(b.0), a.1 | b.1))
    }
}

impl Finding {
    fn note_status(&mut self, run: &RunId, at: Timestamp) {
        let status = self.verdict.status;
        if self.history.last().is_none_or(|last| last.status != status) {
            self.history.push(FindingTransition { status, at, run_id: run.clone() });
            self.history.drain(..self.history.len().saturating_sub(MAX_HISTORY));
        }
    }

    pub(crate) async fn all_of(blobs: &Blobs, image: &Image) -> StoreResult<Vec<Self>> {
        match image.report.as_ref().and_then(|report| report.findings.as_ref()) {
            Some(blob) => blobs.get(blob).await,
            None => Ok(Vec::new()),
        }
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FindingFilter {
    /// `open` unless given.
    pub status: FindingStatus,
}

impl Rescans {
    /// Those that are exploited come first, then the gravest.
    pub async fn findings(
        &self,
        reader: (&TenantId, &Allowed),
        digest: &ImageDigest,
        filter: FindingFilter,
        page: PageRequest<usize>,
    ) -> Result<Covered<Page<Finding>>> {
        let mut image = Image::load_visible(self.platform(), reader, digest).await?;
        let findings = Finding::all_of(&self.platform().blobs, &image).await?;
        let basis = self.readable_basis().await?;
        let behind = match self.compare_with_advisories(&mut image, &findings).await {
            Err(error @ StoreError::Corrupt { .. }) => {
                tracing::error!(%error, image = %digest, "findings could not be checked");
                let message = "What the findings were made from can no longer be read.";
                Some(Gap::new(GapCode::Failed, 1, message))
            }
            behind => behind?,
        };
        let coverage = self.view(&basis, image).await?.coverage.with(behind);
        let rest = findings
            .into_iter()
            .enumerate()
            .skip(page.after.map_or(0, |after| after.saturating_add(1)));
        let rest = Vec::from_iter(rest.map(|(position, finding)| {
            Ok((position, (finding.verdict.status == filter.status).then_some(finding)))
        }));
        let answer = Page::collect(stream::iter(rest), page.limit, usize::MAX).await?;
        Ok(Covered { answer, coverage })
    }

    /// Stored findings are behind the advisories while an import's run waits, and where a package's
    /// disuse has put it off. This brings what is undecided in `image` up to date, and gives a gap
    /// for the findings that are not listed.
    async fn compare_with_advisories(
        &self,
        image: &mut Image,
        stored: &[Finding],
    ) -> StoreResult<Option<Gap>> {
        if image.is_pending || self.settings.scanner.is_some() {
            return Ok(None);
        }
        let current = self.judge_now(image).await?;
        if let Some(report) = &mut image.report {
            report.undecided = Undecided::of(&current.possible);
        }
        let unlisted = count_unlisted(&current.verdicts, stored);
        let message = format!(
            "Since the image was evaluated, {} opened or become graver.",
            count(unlisted, "finding has", "findings have")
        );
        let gap = Gap::new(GapCode::Pending, unlisted, message);
        Ok((unlisted > 0).then(|| gap.see(format!("image rescan {}", image.metadata.digest))))
    }
}

/// The findings that a run would now open or raise.
fn count_unlisted(current: &[FindingVerdict], stored: &[Finding]) -> usize {
    let is_open = |verdict: &&FindingVerdict| verdict.status == FindingStatus::Open;
    let listed = stored.iter().map(|finding| &finding.verdict).filter(is_open);
    let listed: HashMap<_, _> =
        listed.map(|FindingVerdict { found, .. }| ((&found.purl, &found.id), found)).collect();
    let is_listed = |found: &Match| {
        let old = listed.get(&(&found.purl, &found.id));
        old.is_some_and(|old| old.severity >= found.severity && old.kev >= found.kev)
    };
    current.iter().filter(is_open).filter(|verdict| !is_listed(&verdict.found)).count()
}

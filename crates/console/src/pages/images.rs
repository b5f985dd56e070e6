//! Images, their findings, and which of them something affects.

use scanplane_core::coverage::{Coverage, Covered};
use scanplane_rescans::advisories::{AdvisoryStatus, FeedState, FeedView};
use scanplane_rescans::coverage::{nothing_affected, summary};
use scanplane_rescans::findings::{Finding, FindingCounts};
use scanplane_rescans::images::{ImageMetadata, ImageState, ImageView};
use scanplane_rescans::impact::AffectedImage;

use super::PAGE;
use crate::html::{self as parts, choices, command, empty, external_link};
use crate::pages::prelude::*;

pub const UNCHECKED: &str = "What could not be checked";

pub fn tabs(visit: &PageContext) -> Markup {
    let tabs = [
        ("", "Findings", Permission::ImagesRead),
        ("/affected", "Which images contain this?", Permission::ImagesRead),
        ("/rescans", "Rescans", Permission::SchedulerRead),
        ("/preview", "Dry run", Permission::SchedulerRead),
    ];
    let allowed = tabs.into_iter().filter(|(.., needed)| visit.may(*needed));
    let tabs: Vec<_> = allowed.map(|(path, title, _)| (format!("/images{path}"), title)).collect();
    parts::tabs(visit, &tabs)
}

pub async fn list(visit: SignedInPage) -> PageResult {
    let wanted = ["has", "repository"].map(|name| (name, visit.fields.text(name)));
    let query = [wanted[0], wanted[1], ("sort", "gravity"), PAGE, visit.cursor()];
    let Covered { answer: page, coverage } =
        visit.api.call(LIST_IMAGES, Unvalidated(query)).await?;
    let holdings = visit.api.call(GET_ADVISORY_STATUS, ()).await?;
    let row = |image: &ImageView| {
        [
            name(&image.metadata),
            findings(image),
            text(number(image.sbom.as_ref().map_or(0, |sbom| sbom.packages))),
            when(image.evaluated_at),
        ]
    };
    let advice = match wanted.iter().any(|(_, value)| !value.is_empty()) {
        true => {
            html! { p { "No image matches." } }
        }
        false => {
            html! { p { "There are no images. Add one by its SBOM:" } (command("scanplane image add shop/api:1.0@sha256:… sbom.json")) }
        }
    };
    let body = html! {
        (tabs(&visit))
        (blind_spot(&holdings))
        @if coverage.checked + coverage.unchecked > 0 { (gaps(UNCHECKED, &coverage)) }
        (choices(&visit, "has", "By findings", &[("", "All"), ("kev", "Known exploited"), ("malicious", "Malicious"), ("critical", "Critical"), ("high", "High or worse"), ("any", "Any finding")]))
        (listing(&visit, &page, ["Image", "Open findings", "Packages", "Evaluated"], row, advice))
        (checked(&coverage))
        (sources(&holdings))
    };
    let lead = match holdings.has_outside_scanner {
        true => text("Judged by an outside scanner."),
        false if holdings.lacks_kev() => {
            html! { "Matched against " (count(holdings.advisories, "advisory", "advisories")) ". No KEV catalog says which are exploited." }
        }
        false => {
            html! { "Matched against " (count(holdings.advisories, "advisory", "advisories")) " and " (count(holdings.kev, "known exploited vulnerability", "known exploited vulnerabilities")) "." }
        }
    };
    Ok(Screen::new("Images", body).lead(lead))
}

fn blind_spot(holdings: &AdvisoryStatus) -> Markup {
    html! {
        @if holdings.advisories == 0 && !holdings.has_outside_scanner {
            p .notice.warn { "No advisories are held, so nothing can be found. The operator adds them with " code { "scanplane advisory import" } "." }
        }
    }
}

fn checked(images: &Coverage) -> Markup {
    html! { @if let Some(summary) = summary(images) { p .muted { (summary) } } }
}

/// The date of each ecosystem's advisories and of the KEV catalog, and the state of each feed.
fn sources(held: &AdvisoryStatus) -> Markup {
    let dates = held.ecosystems_as_of.iter().map(|(name, date)| [text(name), when(*date)]);
    let kev = [
        text("KEV catalog"),
        if held.kev == 0 { text("not imported") } else { when(held.kev_as_of) },
    ];
    let feed = |feed: &FeedView| {
        let tone = match feed.state {
            FeedState::Current => Tone::Good,
            FeedState::Unread | FeedState::Overdue => Tone::Warn,
            FeedState::Failing => Tone::Bad,
        };
        let state = html! { (badge(tone, feed.state.to_string())) @if let Some(error) = &feed.error { small { (brief(error, 200)) } } };
        [text(&feed.name), state, when(feed.succeeded_at)]
    };
    html! {
        details open[!held.refused.is_empty() || held.feeds.iter().any(|feed| feed.state != FeedState::Current)] {
            summary { "How current the advisories are" }
            (table(["Ecosystem", "As of"], dates.chain([kev])))
            @if !held.feeds.is_empty() { (table(["Feed", "State", "Last read"], held.feeds.iter().map(feed))) }
            @if !held.refused.is_empty() { (table(["Refused advisory", "Cause"], held.refused.iter().map(|(id, cause)| [code(id), text(cause)]))) }
        }
    }
}

fn title(metadata: &ImageMetadata) -> String {
    match (metadata.repository.as_str(), metadata.tags.first()) {
        ("", _) => metadata.digest.to_string(),
        (repository, None) => repository.to_owned(),
        (repository, Some(tag)) => format!("{repository}:{tag}"),
    }
}

pub fn name(metadata: &ImageMetadata) -> Markup {
    html! { (link(format!("/images/{}", metadata.digest), title(metadata))) small { (brief(metadata.digest.as_str(), 20)) @if let Some(platform) = &metadata.platform { " · " (platform) } @if !metadata.also_in.is_empty() { " · also in " (other_repositories(metadata)) } } }
}

fn other_repositories(metadata: &ImageMetadata) -> String {
    joined(metadata.also_in.iter().map(|other| match other.tags.first() {
        Some(tag) => format!("{}:{tag}", other.repository),
        None => other.repository.clone(),
    }))
}

fn findings(image: &ImageView) -> Markup {
    let FindingCounts { total, critical, high, kev, malicious, .. } = image.findings;
    let counts = [
        (Tone::Bad, kev, "exploited"),
        (Tone::Bad, malicious, "malicious"),
        (Tone::Bad, critical, "critical"),
        (Tone::Warn, high, "high"),
        (Tone::Quiet, total.saturating_sub(critical + high), "other"),
    ];
    html! {
        @for (tone, count, kind) in counts { @if count > 0 { (badge(tone, format!("{} {kind}", number(count)))) " " } }
        @if total == 0 && image.coverage.is_complete() && !image.unused_packages_behind { (badge(Tone::Good, "none")) }
        @if image.state == ImageState::Pending { (badge(Tone::Busy, "being evaluated")) " " }
        @if let Some(caveat) = image.caveat() { (badge(Tone::Warn, brief(&caveat, 50))) }
    }
}

pub async fn show(visit: SignedInPage, Path(digest): Path<String>) -> PageResult {
    let digest = Unvalidated(&digest);
    let image = visit.api.call(GET_IMAGE, digest).await?;
    let query = Unvalidated([("status", visit.fields.text("status")), PAGE, visit.cursor()]);
    let Covered { answer: page, coverage } = visit.api.call(LIST_FINDINGS, (digest, query)).await?;
    // The findings' own coverage also says whether newer advisories have overtaken them.
    let image = ImageView { coverage, unused_packages_behind: false, ..image };
    let none = match image.coverage.is_complete() {
        true => "There are none.",
        false => "None are listed, but the image is not covered in whole.",
    };
    let body = html! {
        (blind_spot(&visit.api.call(GET_ADVISORY_STATUS, ()).await?))
        (gaps(UNCHECKED, &image.coverage))
        @for warning in image.sbom.iter().flat_map(|sbom| &sbom.warnings) { p .notice.warn { (warning) } }
        (facts([
            ("Open findings", findings(&image)),
            ("Packages", text(number(image.sbom.as_ref().map_or(0, |sbom| sbom.packages)))),
            ("Ecosystems", text(joined(&image.ecosystems))),
            ("Advisories from", when(image.coverage.as_of)),
            ("Tags", text(joined(&image.metadata.tags))),
            ("Platform", image.metadata.platform.as_ref().map_or_else(nothing, text)),
            ("Also in", if image.metadata.also_in.is_empty() { nothing() } else { text(other_repositories(&image.metadata)) }),
            ("Evaluated", image.last_run_id.as_ref().map_or_else(nothing, |run| visit.link_to_scan(format!("/runs/{run}"), when(image.evaluated_at)))),
        ]))
        h2 { "Findings" }
        (choices(&visit, "status", "By status", &[("", "Open"), ("suppressed", "Suppressed by VEX"), ("closed", "Closed")]))
        (listing(&visit, &page, ["Vulnerability", "Severity", "Package", "Fixed in", "First seen"], finding_cells, html! { p { (none) } }))
    };
    let lead = html! { (code(&image.metadata.digest)) " " (external_link(image.report_url.as_deref().unwrap_or_default(), "The scanner's report")) };
    Ok(Screen::new(title(&image.metadata), body)
        .lead(lead)
        .live(image.state == ImageState::Pending))
}

fn finding_cells(Finding { verdict, first_seen_at, .. }: &Finding) -> [Markup; 5] {
    let found = &verdict.found;
    [
        html! { (link(with_query("/images/affected", &[("by", &found.id)]), &found.id)) small { (brief(&found.summary, 100)) " " (external_link(verdict.link.as_deref().unwrap_or_default(), "Details")) } },
        html! { (state(found.severity)) @if found.kev { " " (badge(Tone::Bad, "exploited")) } @if found.is_malware() { " " (badge(Tone::Bad, "malicious")) } },
        html! { (code(&found.purl)) @if !verdict.used { small { "not used by the entry point" } } },
        found.fixed_in.as_ref().map_or_else(nothing, text),
        when(*first_seen_at),
    ]
}

pub async fn affected(visit: SignedInPage) -> PageResult {
    let answer: Option<Result<Covered<Page<AffectedImage>>>> = match visit.fields.given("by") {
        Some(by) => Some(
            visit
                .api
                .call(LIST_AFFECTED, Unvalidated([("by", by), ("limit", "25"), visit.cursor()]))
                .await,
        ),
        None => None,
    };
    let row = |image: &AffectedImage| {
        let packages = html! {
            @for package in &image.packages {
                div {
                    (code(&package.purl))
                    @if let Some(version) = &package.fixed_in { " " (badge(Tone::Good, format!("fixed in {version}"))) }
                    @if package.suppressed { " " (badge(Tone::Quiet, "suppressed")) }
                    @if !package.used { " " (badge(Tone::Quiet, "not used")) }
                }
            }
        };
        [name(&image.metadata), packages]
    };
    let body = html! {
        (tabs(&visit))
        form .filters role="search" { (Form(&visit.fields).required("by", "Vulnerability or package", "CVE-2021-44228, log4j-core, or pkg:npm/lodash")) button .primary { "Find images" } }
        @match &answer {
            None => (empty(html! { p { "Name a vulnerability by any of its ids, or a package by its name or URL, with or without a version." } })),
            Some(Err(refusal)) => { @if refusal.is_absence() { p { "If no advisory is out yet, ask for the package instead." } } }
            Some(Ok(Covered { answer, coverage })) => {
                (gaps(UNCHECKED, coverage))
                (listing(&visit, answer, ["Image", "Packages"], row, html! { p { (nothing_affected(coverage)) } }))
                (checked(coverage))
            }
        }
    };
    let screen = Screen::new("Images", body)
        .lead(text("Answered from the SBOMs and advisories as they are now."));
    Ok(answer.and_then(Result::err).into_iter().fold(screen, Screen::refused))
}

//! Images, their findings, and which of them something affects.

use std::cmp::Reverse;

use axum::extract::Path;
use maud::{Markup, html};
use scanplane_platform::page::Page;
use scanplane_rescans::advisories::Holdings;
use scanplane_rescans::findings::{Counts, Finding};
use scanplane_rescans::images::{Card, ImageView, State};
use scanplane_rescans::impact::AffectedImage;

use super::PAGE;
use crate::backend::{Refusal, segment, with_query};
use crate::gate::{Visit, Visiting};
use crate::html::{
    self as parts, Form, Tone, badge, brief, choices, code, command, count, empty, facts, joined,
    link, listing, nothing, number, outside_link, state, text, when,
};
use crate::screen::{Screen, Shown};

pub fn tabs(visit: &Visit) -> Markup {
    let tabs = [
        ("", "Findings"),
        ("/affected", "Which images contain this?"),
        ("/rescans", "Rescans"),
        ("/preview", "Dry run"),
    ];
    parts::tabs(visit, &tabs.map(|(path, title)| (format!("/images{path}"), title)))
}

pub async fn list(visit: Visiting) -> Shown {
    let wanted = ["has", "repository"].map(|name| (name, visit.fields.text(name)));
    let mut page: Page<ImageView> =
        visit.api.query("/images", &[wanted[0], wanted[1], PAGE, visit.cursor()]).await?;
    page.items.sort_by_key(|image| {
        Reverse((
            image.findings.kev,
            image.findings.critical,
            image.findings.high,
            image.findings.total,
        ))
    });
    let holdings: Holdings = visit.api.get("/advisories").await?;
    let row = |image: &ImageView| {
        [
            name(&image.card),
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
        (choices(&visit, "has", "By findings", &[("", "All"), ("kev", "Known exploited"), ("critical", "Critical"), ("high", "High or worse"), ("any", "Any finding")]))
        @if page.next_cursor.is_some() { p .muted { "The gravest come first only within a page. To miss none, choose by findings above." } }
        (listing(&visit, &page, ["Image", "Open findings", "Packages", "Evaluated"], row, advice))
    };
    let lead = match holdings.has_outside_scanner {
        true => text("Judged by an outside scanner."),
        false => {
            html! { "Matched against " (count(holdings.advisories, "advisory", "advisories")) " and " (count(holdings.kev, "known exploited vulnerability", "known exploited vulnerabilities")) "." }
        }
    };
    Ok(Screen::new("Images", body).lead(lead))
}

fn blind_spot(holdings: &Holdings) -> Markup {
    html! {
        @if holdings.advisories == 0 && !holdings.has_outside_scanner {
            p .notice.warn { "No advisories are held, so nothing can be found. The operator adds them with " code { "scanplane advisory import" } "." }
        }
    }
}

fn title(card: &Card) -> String {
    match (card.repository.as_str(), card.tags.first()) {
        ("", _) => card.digest.to_string(),
        (repository, None) => repository.to_owned(),
        (repository, Some(tag)) => format!("{repository}:{tag}"),
    }
}

pub fn name(card: &Card) -> Markup {
    html! { (link(format!("/images/{}", card.digest), title(card))) small { (brief(card.digest.as_str(), 20)) } }
}

fn findings(image: &ImageView) -> Markup {
    let Counts { total, critical, high, kev } = image.findings;
    let counts = [
        (Tone::Bad, kev, "exploited"),
        (Tone::Bad, critical, "critical"),
        (Tone::Warn, high, "high"),
        (Tone::Quiet, total.saturating_sub(critical + high), "other"),
    ];
    html! {
        @for (tone, count, kind) in counts { @if count > 0 { (badge(tone, format!("{} {kind}", number(count)))) " " } }
        @match image.state {
            State::Evaluated => { @if total == 0 { (badge(Tone::Good, "none")) } }
            State::Pending => (badge(Tone::Busy, "being evaluated")),
            State::Unknown => (badge(Tone::Warn, "unknown: its SBOM has no package")),
        }
    }
}

pub async fn show(visit: Visiting, Path(digest): Path<String>) -> Shown {
    let path = format!("/images/{}", segment(&digest));
    let image: ImageView = visit.api.get(&path).await?;
    let page: Page<Finding> = visit
        .api
        .query(
            &format!("{path}/findings"),
            &[("status", visit.fields.text("status")), PAGE, visit.cursor()],
        )
        .await?;
    let body = html! {
        (blind_spot(&visit.api.get("/advisories").await?))
        @for warning in image.sbom.iter().flat_map(|sbom| &sbom.warnings) { p .notice.warn { (warning) } }
        (facts([
            ("Open findings", findings(&image)),
            ("Packages", text(number(image.sbom.as_ref().map_or(0, |sbom| sbom.packages)))),
            ("Ecosystems", text(joined(&image.ecosystems))),
            ("Tags", text(joined(&image.card.tags))),
            ("Evaluated", image.last_run_id.as_ref().map_or_else(nothing, |run| html! { a href={ "/runs/" (run) } { (when(image.evaluated_at)) } })),
        ]))
        h2 { "Findings" }
        (choices(&visit, "status", "By status", &[("", "Open"), ("suppressed", "Suppressed by VEX"), ("closed", "Closed")]))
        (listing(&visit, &page, ["Vulnerability", "Severity", "Package", "Fixed in", "First seen"], finding_cells, html! { p { "There are none." } }))
    };
    let lead = html! { (code(&image.card.digest)) " " (outside_link(image.report_url.as_deref().unwrap_or_default(), "The scanner's report")) };
    Ok(Screen::new(title(&image.card), body).lead(lead).live(image.state == State::Pending))
}

fn finding_cells(Finding { verdict, first_seen_at, .. }: &Finding) -> [Markup; 5] {
    let found = &verdict.found;
    [
        html! { (link(with_query("/images/affected", &[("by", &found.id)]), &found.id)) small { (brief(&found.summary, 100)) " " (outside_link(verdict.link.as_deref().unwrap_or_default(), "Details")) } },
        html! { (state(found.severity)) @if found.kev { " " (badge(Tone::Bad, "exploited")) } },
        html! { (code(&found.purl)) @if !verdict.used { small { "not used by the entry point" } } },
        found.fixed_in.as_ref().map_or_else(nothing, text),
        when(*first_seen_at),
    ]
}

pub async fn affected(visit: Visiting) -> Shown {
    let answer: Option<Result<Page<AffectedImage>, Refusal>> = match visit.fields.given("by") {
        Some(by) => Some(
            visit
                .api
                .query("/affected-images", &[("by", by), ("limit", "25"), visit.cursor()])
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
        [name(&image.card), packages]
    };
    let body = html! {
        (tabs(&visit))
        form .filters role="search" { (Form(&visit.fields).required("by", "Vulnerability or package URL", "CVE-2021-44228, or pkg:npm/lodash")) button .primary { "Find images" } }
        @match &answer {
            None => (empty(html! { p { "Name a vulnerability by any of its ids, or a package with or without a version." } })),
            Some(Err(refusal)) => { @if refusal.is_absence() { p { "If no advisory is out yet, ask for the package instead." } } }
            Some(Ok(page)) => {
                (listing(&visit, page, ["Image", "Packages"], row, html! { p { "No image is affected." } }))
            }
        }
    };
    let screen = Screen::new("Images", body)
        .lead(text("Answered from the SBOMs and advisories as they are now."));
    Ok(answer.and_then(Result::err).into_iter().fold(screen, Screen::refused))
}

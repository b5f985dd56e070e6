use scanplane_core::coverage::{Coverage, Covered};
use scanplane_core::input::joined;
use scanplane_core::page::Page;
use scanplane_core::wording::count;
use scanplane_rescans::advisories::{AdvisoryStatus, FeedView};
use scanplane_rescans::coverage::{nothing_affected, summary};
use scanplane_rescans::findings::Finding;
use scanplane_rescans::images::{ImageMetadata, ImageState, ImageView};
use scanplane_rescans::impact::AffectedImage;

use super::{inert, note, print_page, print_table, relative, say, warn_of_gaps};

/// Something that the commands take back: `repository:tag`, or else the digest.
pub fn image_name(image: &ImageMetadata) -> String {
    inert(&match (image.repository.as_str(), image.tags.first()) {
        ("", _) => image.digest.to_string(),
        (repository, Some(tag)) => format!("{repository}:{tag}"),
        (repository, None) => format!("{repository}@{}", image.digest),
    })
}

/// Its name, with the platform that tells it from its tag's other images.
pub fn image_title(image: &ImageMetadata) -> String {
    match &image.platform {
        Some(platform) => format!("{} ({})", image_name(image), inert(platform)),
        None => image_name(image),
    }
}

fn also_in(image: &ImageMetadata) -> Option<String> {
    let others = joined(image.also_in.iter().map(|other| &other.repository));
    (!others.is_empty()).then(|| format!("also in {others}"))
}

fn without_qualifiers(purl: &str) -> String {
    inert(purl.split('?').next().unwrap_or_default())
}

fn print_coverage_of_images(coverage: &Coverage) {
    summary(coverage).into_iter().for_each(note);
    warn_of_gaps(coverage);
}

pub fn print_images(images: &Covered<Page<ImageView>>) {
    let row = |image: &ImageView| {
        let found = image.findings;
        let is_blind = image.state != ImageState::Evaluated
            || (image.coverage.checked == 0 && image.coverage.unchecked > 0);
        // A zero would say that something looked.
        let [total, critical, kev] = [found.total, found.critical, found.kev].map(|count| {
            if is_blind && found.total == 0 { "-".to_owned() } else { count.to_string() }
        });
        let notes = [
            image.caveat(),
            (found.malicious > 0).then(|| format!("{} malicious", found.malicious)),
            image.metadata.platform.clone(),
            also_in(&image.metadata),
        ];
        [
            image_name(&image.metadata),
            image.state.to_string(),
            total,
            critical,
            kev,
            relative(image.evaluated_at),
            inert(&Vec::from_iter(notes.into_iter().flatten()).join("; ")),
        ]
    };
    print_page(
        &images.answer,
        ["IMAGE", "STATE", "FINDINGS", "CRITICAL", "KEV", "EVALUATED", ""],
        row,
    );
    print_coverage_of_images(&images.coverage);
}

pub fn print_findings(findings: &[Finding], coverage: &Coverage) {
    if findings.is_empty() {
        return match coverage.unchecked {
            0 => note("There are none."),
            unchecked => note(format_args!(
                "None were found, but {unchecked} of {} could not be checked.",
                count(coverage.checked + unchecked, "package", "packages")
            )),
        };
    }
    let row = |Finding { verdict, .. }: &Finding| {
        let (found, fix) = (&verdict.found, verdict.found.fixed_in.as_deref().unwrap_or("-"));
        [
            inert(&found.id),
            found.severity.to_string(),
            without_qualifiers(&found.purl),
            inert(fix),
            remarks(&[
                (found.kev, "exploited"),
                (found.is_malware(), "malicious"),
                (!verdict.used, "unused"),
            ]),
        ]
    };
    print_table(["VULNERABILITY", "SEVERITY", "PACKAGE", "FIXED IN", ""], findings.iter().map(row));
}

pub fn print_affected(Covered { answer, coverage }: &Covered<Page<AffectedImage>>) {
    let images = answer.items.iter();
    let packages =
        images.flat_map(|image| image.packages.iter().map(move |package| (image, package)));
    let rows = packages.map(|(image, package)| {
        let others = inert(&also_in(&image.metadata).unwrap_or_default());
        [
            image_title(&image.metadata),
            without_qualifiers(&package.purl),
            inert(package.fixed_in.as_deref().unwrap_or("-")),
            remarks(&[
                (package.suppressed, "suppressed"),
                (!package.used, "unused"),
                (!others.is_empty(), others.as_str()),
            ]),
        ]
    });
    match answer.items.is_empty() {
        true => note(nothing_affected(coverage)),
        false => print_table(["IMAGE", "PACKAGE", "FIXED IN", ""], rows),
    }
    print_coverage_of_images(coverage);
}

/// Beside findings, whose count of exploited ones would otherwise read as checked.
pub fn warn_if_kev_is_missing(held: &AdvisoryStatus) {
    if held.lacks_kev() {
        note("warning: No KEV catalog is held, so no finding is marked as exploited.");
    }
}

pub fn print_holdings(held: &AdvisoryStatus) {
    let advisories = count(held.advisories, "advisory", "advisories");
    let exploited = count(held.kev, "vulnerability is", "vulnerabilities are");
    match held.kev {
        0 => say(format_args!("{advisories}; no KEV catalog says which are exploited.")),
        _ => say(format_args!("{advisories}; {exploited} known to be exploited.")),
    }
    let row = |name: &str, date: Option<jiff::Timestamp>| {
        let day = date.map_or_else(|| "unknown".to_owned(), |date| date.strftime("%F").to_string());
        [inert(name), day, relative(date)]
    };
    let ecosystems =
        held.ecosystems.iter().map(|name| row(name, held.ecosystems_as_of.get(name).copied()));
    let kev = match held.kev {
        0 => ["KEV catalog", "not imported", "-"].map(str::to_owned),
        _ => row("KEV catalog", held.kev_as_of),
    };
    say("");
    print_table(["ECOSYSTEM", "AS OF", ""], ecosystems.chain([kev]));
    if !held.feeds.is_empty() {
        let row = |feed: &FeedView| {
            [
                inert(if feed.name.is_empty() { &feed.host } else { &feed.name }),
                feed.state.to_string(),
                relative(feed.succeeded_at),
                inert(feed.error.as_deref().unwrap_or_default()),
            ]
        };
        say("");
        print_table(["FEED", "STATE", "LAST READ", "ERROR"], held.feeds.iter().map(row));
    }
    if !held.refused.is_empty() {
        say("");
        let rows = held.refused.iter().map(|(id, cause)| [inert(id), inert(cause)]);
        print_table(["REFUSED ADVISORY", "CAUSE"], rows);
        say("Each is a gap until a corrected or withdrawn record with its id is imported.");
    }
}

fn remarks(all: &[(bool, &str)]) -> String {
    joined(all.iter().filter_map(|(holds, word)| holds.then_some(word)))
}

use scanplane_platform::page::Page;
use scanplane_rescans::findings::Finding;
use scanplane_rescans::images::Card;
use scanplane_rescans::impact::AffectedImage;

use super::{inert, note, print_page, print_table};

/// Something that the commands take back: `repository:tag`, or else the digest.
pub fn image_name(image: &Card) -> String {
    inert(&match (image.repository.as_str(), image.tags.first()) {
        ("", _) => image.digest.to_string(),
        (repository, Some(tag)) => format!("{repository}:{tag}"),
        (repository, None) => format!("{repository}@{}", image.digest),
    })
}

fn without_qualifiers(purl: &str) -> String {
    inert(purl.split('?').next().unwrap_or_default())
}

pub fn print_findings(findings: &Page<Finding>) {
    print_page(
        findings,
        ["VULNERABILITY", "SEVERITY", "PACKAGE", "FIXED IN", ""],
        |Finding { verdict, .. }| {
            let (found, fix) = (&verdict.found, verdict.found.fixed_in.as_deref().unwrap_or("-"));
            [
                inert(&found.id),
                found.severity.to_string(),
                without_qualifiers(&found.purl),
                inert(fix),
                remarks([(found.kev, "exploited"), (!verdict.used, "unused")]),
            ]
        },
    );
}

pub fn print_affected(images: &[AffectedImage]) {
    if images.is_empty() {
        return note("No image is affected.");
    }
    let packages =
        images.iter().flat_map(|image| image.packages.iter().map(move |package| (image, package)));
    let rows = packages.map(|(image, package)| {
        let remarks = remarks([(package.suppressed, "suppressed"), (!package.used, "unused")]);
        [
            image_name(&image.card),
            without_qualifiers(&package.purl),
            inert(package.fixed_in.as_deref().unwrap_or("-")),
            remarks,
        ]
    });
    print_table(["IMAGE", "PACKAGE", "FIXED IN", ""], rows);
}

fn remarks(all: [(bool, &str); 2]) -> String {
    Vec::from_iter(all.into_iter().filter_map(|(holds, word)| holds.then_some(word))).join(", ")
}

//! People who upload images and advisories, and what must then be true of the findings.

use std::collections::BTreeSet;

use scanplane_app::App;
use scanplane_core::Allowed;
use scanplane_matcher::{osv, sbom, vex};
use scanplane_platform::Error;
use scanplane_rescans::schedules::RescanSchedules;
use scanplane_rescans::{Rescans, advisories, images};
use serde_json::{Value, json};

use super::Invariant::*;
use super::faults::FaultInjector;
use super::model::{Verdict, require};
use super::operator::{actor, from};
use super::shadow::{Change, TableCopy, fields, list, text};
use crate::images::{advisory, digest, openvex, with};

const IMAGES: usize = 10;
const PACKAGES: usize = 4;

pub async fn set_up(faults: &FaultInjector, App { rescans, catalog, .. }: &App) {
    for image in 0..IMAGES - 3 {
        upload(faults, rescans, image).await.unwrap();
    }
    // Seldom, because a run of every image would hide one that was skipped.
    if faults.below(4) == 0 {
        let schedule =
            json!({"name": "often", "when_cron": "rate(2 minutes)", "limits": {"max_jobs": 4}});
        RescanSchedules(catalog)
            .create(&actor(&json!({"tenant_id": "one"})), from(&schedule))
            .await
            .unwrap();
    }
}

async fn upload(faults: &FaultInjector, rescans: &Rescans, image: usize) -> Result<(), Error> {
    let purls =
        [(); 2].map(|()| format!("pkg:npm/p{}@{}", faults.below(PACKAGES), 1 + faults.below(2)));
    let sbom = sbom::read(crate::images::sbom(&purls).to_string().as_bytes()).unwrap();
    let (actor, digest) = (actor(&json!({"tenant_id": "one"})), digest(image).parse().unwrap());
    images::put_sbom(
        &rescans.scans.platform,
        (&actor, &Allowed::All),
        &digest,
        &Default::default(),
        sbom,
    )
    .await
    .map(drop)
}

pub async fn meddle(faults: &FaultInjector, rescans: &Rescans) -> Result<(), Error> {
    let (platform, actor, image) =
        (&rescans.scans.platform, actor(&json!({"tenant_id": "one"})), faults.below(IMAGES));
    let id = format!("A-{}", faults.below(4));
    match faults.below(16) {
        0..5 => upload(faults, rescans, image).await,
        5 => {
            let digest = digest(image).parse().unwrap();
            rescans.remove_image((&actor, &Allowed::All), &digest, from(&json!({}))).await.map(drop)
        }
        6 => rescans.run_now(&actor, from(&json!({"limits": {"max_jobs": 5}}))).await.map(drop),
        7..9 => {
            let statement =
                openvex(&id, &digest(image), faults.one_of(["not_affected", "affected"]).unwrap());
            rescans
                .import_vex(
                    &actor,
                    vex::read(statement.to_string().as_bytes(), platform.now()).unwrap(),
                )
                .await
                .map(drop)
        }
        _ => {
            let record = advisory(
                &id,
                "npm",
                &format!("p{}", faults.below(PACKAGES)),
                &(2 + faults.below(2)).to_string(),
            );
            let dates = json!({"modified": platform.now(), "withdrawn": (faults.below(5) == 0).then(|| platform.now())});
            Ok(advisories::import(
                platform,
                osv::read(with(record, dates).to_string().as_bytes()).unwrap(),
            )
            .await
            .map(drop)?)
        }
    }
}

/// A purl and an advisory's id.
type Pairs = BTreeSet<(String, String)>;

fn pairs<'a>(rows: impl IntoIterator<Item = &'a Value>, id: &str) -> Pairs {
    rows.into_iter().map(|row| (text(&row["purl"]).to_owned(), text(&row[id]).to_owned())).collect()
}

fn open_findings(shadow: &TableCopy, image: &Value) -> Pairs {
    let findings = shadow.blob(&image["report"]["findings"]).unwrap_or_default();
    pairs(list(&findings).iter().filter(|finding| finding["status"] == "open"), "id")
}

/// A finding that opens is announced by the same write, and nothing else is.
pub fn image_changed<'a>(
    shadow: &TableCopy,
    before: &Value,
    after: &Value,
    commit: impl Iterator<Item = &'a Change>,
) -> Verdict {
    let events =
        commit.filter(|change| change.collection() == "outbox").map(|change| &change.document);
    let deltas = events.filter(|event| {
        text(&event["type"]).ends_with("rescan.delta")
            && event["resource"] == after["card"]["digest"]
    });
    let announced = pairs(deltas.flat_map(|event| list(&event["data"]["topFindings"])), "vulnId");
    let opened = &open_findings(shadow, after) - &open_findings(shadow, before);
    require(announced == opened, NoDeltaLost, || {
        format!("{opened:?} opened, and {announced:?} was announced, of {after}")
    })
}

/// Every image's findings are what its packages, the advisories and the VEX statements now give.
pub fn no_image_was_skipped(shadow: &TableCopy) -> Verdict {
    let shards = shadow.all("advisories").flat_map(|head| fields(&head["shards"]));
    let shards: Vec<_> = shards.filter_map(|(_, key)| shadow.bare_blob(key)).collect();
    let statements =
        shadow.all("vex").find_map(|head| shadow.blob(&head["statements"])).unwrap_or_default();
    shadow.all("images").try_for_each(|image| {
        let (packages, mut expected) =
            (shadow.bare_blob(&image["sbom"]["blob"]).unwrap(), Pairs::new());
        for (id, advisory) in
            shards.iter().flat_map(fields).filter(|(_, advisory)| advisory["is_withdrawn"] == false)
        {
            let is_about = |statement: &&Value| {
                statement["vulnerability"] == **id
                    && statement["product"] == image["card"]["digest"]
            };
            let is_suppressed = list(&statements)
                .iter()
                .find(is_about)
                .is_some_and(|statement| statement["status"] == "not_affected");
            let affected = &advisory["affected"][0];
            let is_hit = |package: &&Value| {
                package["key"] == affected["key"]
                    && text(&package["version"]) < text(&affected["spans"][0]["end"]["fixed"])
            };
            let hit = list(&packages).iter().filter(is_hit).filter(|_| !is_suppressed);
            expected.extend(hit.map(|package| (text(&package["purl"]).to_owned(), id.clone())));
        }
        require(
            image["is_pending"] == false && open_findings(shadow, image) == expected,
            NoImageSkipped,
            || format!("{image} should have {expected:?}"),
        )
    })
}

pub fn blobs_in_use(shadow: &TableCopy) -> impl Iterator<Item = &Value> {
    let of_images = shadow
        .all("images")
        .flat_map(|image| [&image["sbom"]["blob"], &image["report"]["findings"]]);
    let shards =
        shadow.all("advisories").flat_map(|head| fields(&head["shards"])).map(|(_, key)| key);
    let others =
        [("image-index", "snapshot"), ("vex", "statements"), ("images-carried", "digests")];
    of_images.chain(shards).chain(
        others.into_iter().flat_map(|(collection, field)| {
            shadow.all(collection).map(move |record| &record[field])
        }),
    )
}

//! The demo's rescan: a few made-up images, and one real advisory.

use scanplane_core::page::PageRequest;
use scanplane_core::{Allowed, ids};
use scanplane_matcher::{osv, sbom};
use scanplane_rescans::images::{self, Placement};
use scanplane_rescans::impact::ImpactQuery;
use scanplane_rescans::{Rescans, Stats, advisories, schedules};

use super::heading;
use crate::commands::own_run::finish_rescans;
use crate::commands::prelude::*;

const LOG4J: &str = "pkg:maven/org.apache.logging.log4j/log4j-core";
const CVE: &str = "CVE-2021-44228";

pub(super) async fn rescan(rescans: &Rescans, actor: &Actor) -> Result<()> {
    let (platform, tenant) = (&rescans.scans.platform, &actor.tenant);
    let images = [
        ("billing", format!("{LOG4J}@2.14.1")),
        ("search", format!("{LOG4J}@2.17.1")),
        ("storefront", "pkg:npm/express@4.21.2".to_owned()),
        ("reports", "pkg:pypi/flask@3.1.0".to_owned()),
        ("gateway", "pkg:golang/golang.org/x/net@v0.38.0".to_owned()),
    ];
    heading(&format!(
        "{} images are catalogued, and the advisory for Log4Shell arrives",
        images.len()
    ));
    for (name, purl) in images {
        let sbom = json!({"bomFormat": "CycloneDX", "components": [{"purl": purl}]});
        let digest =
            format!("sha256:{}", format!("{:016x}", ids::stable_hash(name)).repeat(4)).parse()?;
        let placement = Placement {
            repository: Some(format!("sample/{name}")),
            tag: vec!["prod".to_owned()],
            ..Placement::default()
        };
        images::put_sbom(
            platform,
            (actor, &Allowed::All),
            &digest,
            &placement,
            sbom::read(sbom.to_string().as_bytes())?,
        )
        .await?;
    }
    finish_rescans(&rescans.scans).await?;

    let advisory = json!({
        "id": "GHSA-jfh8-c2jp-5v3q",
        "modified": "2021-12-10T00:00:00Z",
        "aliases": [CVE],
        "severity": [{"type": "CVSS_V3", "score": "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:C/C:H/I:H/A:H"}],
        "affected": [{
            "package": {"ecosystem": "Maven", "name": "org.apache.logging.log4j:log4j-core"},
            "ranges": [{"type": "ECOSYSTEM", "events": [{"introduced": "2.13.0"}, {"fixed": "2.15.0"}]}],
        }],
    });
    advisories::import(platform, osv::read(advisory.to_string().as_bytes())?).await?;
    finish_rescans(&rescans.scans).await?;

    let newest =
        schedules::rescans(platform, tenant, Default::default(), PageRequest::first(1)).await?;
    let stats = newest
        .items
        .first()
        .and_then(|rescan| Stats::of(&rescan.run))
        .context("the sample's rescan is missing")?;
    say(format_args!(
        "Only the {} that contain log4j-core are evaluated. Affected by {CVE}:\n",
        stats.completed
    ));
    terminal::print_affected(
        &rescans
            .affected(
                (tenant, &Allowed::All),
                ImpactQuery { by: CVE.to_owned() },
                PageRequest::first(10),
            )
            .await?,
    );
    Ok(())
}

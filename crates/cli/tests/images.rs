//! The commands for images, on a data folder and through a server.

#![allow(clippy::unwrap_used, reason = "a helper fails its test by panicking")]

use scanplane_tests::images::{EXPRESS, LODASH, digest, lodash_advisory, openvex, sbom};
use scanplane_tests::process::{Finished, NOWHERE, Server, scanplane};
use serde_json::{Value, json};
use tempfile::TempDir;

async fn from_an_sbom_to_a_failed_build(home: &TempDir) {
    let run = async |line: &str| {
        Finished::running(
            scanplane(home.path(), NOWHERE).current_dir(home.path()).args(line.split(' ')),
        )
        .await
    };
    for (name, file) in [
        ("api.json", sbom(&[LODASH, EXPRESS])),
        ("empty.json", sbom(&[""; 0])),
        ("osv.json", json!([lodash_advisory("CVE-1"), {"id": "A-2"}])),
        ("kev.json", json!({"vulnerabilities": [{"cveID": "CVE-1"}]})),
        ("vex.json", openvex("CVE-1", "shop/api:1.0", "not_affected")),
        ("used.txt", json!(1)),
    ] {
        std::fs::write(home.path().join(name), format!("{file:#}")).unwrap();
    }
    let gate = async |severity: &str| {
        run(&format!("finding list shop/api:1.0 --fail-on {severity}")).await
    };
    assert!(
        run(&format!("image add shop/api:1.0@{} api.json", digest(1)))
            .await
            .expect(0)
            .stdout
            .contains("2 packages")
    );
    assert!(gate("high").await.expect(1).stderr.contains("no advisories are held"));

    assert!(run("advisory import osv.json").await.expect(3).stderr.contains("osv.json, record 2"));
    run("advisory kev kev.json").await.expect(0);
    // Through a server, this is what waits.
    assert!(run("image rescan").await.expect(0).stdout.contains("1 of 1 image evaluated"));
    gate("critical").await.expect(0);
    assert!(
        gate("high")
            .await
            .expect(3)
            .stdout
            .contains("CVE-1          high      pkg:npm/lodash@4.17.20  4.17.21   exploited")
    );
    assert!(run("image affected CVE-1").await.expect(0).stdout.contains("shop/api:1.0"));
    let sarif: Value = serde_json::from_str(
        &run("finding list shop/api:1.0 --format sarif").await.expect(0).stdout,
    )
    .unwrap();
    let (result, rule) =
        (&sarif["runs"][0]["results"][0], &sarif["runs"][0]["tool"]["driver"]["rules"][0]);
    assert_eq!((&result["ruleId"], &result["level"]), (&rule["id"], &json!("error")));

    assert!(
        run("image usage shop/api:1.0 used.txt")
            .await
            .expect(1)
            .stderr
            .contains("not a package URL")
    );
    run("vex import vex.json").await.expect(0);
    assert!(run("image affected CVE-1").await.expect(0).stdout.contains("suppressed"));

    assert!(
        run(&format!("image add {} empty.json", digest(2)))
            .await
            .expect(0)
            .stderr
            .contains("unknown, not clean")
    );
    run(&format!("finding list {}", digest(2))).await.expect(1);
    run("image add shop/api:1.0 api.json").await.expect(2);
    run("image remove shop/api:1.0").await.expect(0);
    assert!(!run("image list").await.expect(0).stdout.contains("shop/api"));
}

#[tokio::test]
async fn with_no_server_each_command_carries_out_its_rescans() {
    from_an_sbom_to_a_failed_build(&TempDir::new().unwrap()).await;
}

#[tokio::test]
async fn a_server_gives_the_same_answers_and_counts_its_work() {
    let home = TempDir::new().unwrap();
    let server = Server::start(home.path(), NOWHERE).await;
    from_an_sbom_to_a_failed_build(&home).await;
    let metrics = server.api.send_bytes("GET", "/metrics", Vec::new()).await.expect(200);
    assert!(
        metrics
            .as_str()
            .unwrap()
            .contains(r#"scanplane_scheduler_delta_images_total{severity="high"}"#),
        "{metrics}"
    );
}

//! The commands for images, on a data folder and through a server.

#![allow(clippy::unwrap_used, reason = "a helper fails its test by panicking")]

use scanplane_tests::eventually;
use scanplane_tests::images::{
    EXPRESS, LODASH, advisory, digest, lodash_advisory, openvex, sbom, with,
};
use scanplane_tests::mock::Mock;
use scanplane_tests::process::{Finished, NOWHERE, Server, scanplane};
use scanplane_tests::shell::Shell;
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

async fn import(shell: &Shell, command: &str, file: Value) {
    shell.write("file.json", file.to_string());
    shell.text(&format!("{command} file.json")).await;
}

async fn add(
    shell: &Shell,
    image: usize,
    name_and_flags: (&str, &str),
    purls: &[&str],
) -> Finished {
    shell.write("sbom.json", sbom(purls).to_string());
    let (name, flags) = name_and_flags;
    shell.run(&format!("image add {name}@{} sbom.json {flags}", digest(image))).await.expect(0)
}

async fn sarif(shell: &Shell, arguments: &str) -> Value {
    let text = shell.text(&format!("finding list {arguments} --format sarif")).await;
    serde_json::from_str::<Value>(&text).unwrap()["runs"][0].take()
}

#[track_caller]
fn assert_has(output: &str, text: &str) {
    assert!(output.contains(text), "no `{text}` in:\n{output}");
}

#[tokio::test]
async fn what_is_not_covered_is_said_everywhere_and_fails_a_strict_gate() {
    let shell = Shell::new();
    let old = with(lodash_advisory("CVE-1"), json!({"modified": "2020-01-01T00:00:00Z"}));
    import(&shell, "advisory import", old).await;
    let without_images = shell.run("image affected CVE-1").await.expect(0).stderr;
    assert_has(&without_images, "There is no image to check");
    assert!(!without_images.contains("No image is affected"));

    add(&shell, 1, ("api:1", ""), &[EXPRESS, "pkg:gem/rack@2.0.0"]).await;
    add(&shell, 2, ("web:1", ""), &[EXPRESS]).await;
    assert_has(&shell.run("image affected CVE-1").await.expect(0).stderr, "Checked 1 of 2 images");
    for command in ["image list", "image show api:1"] {
        assert_has(&shell.text(command).await, "Not covered: gem");
    }
    for command in ["image rescan", "image rescan api:1", "finding list api:1 --fail-on low"] {
        assert_has(&shell.run(command).await.expect(0).stderr, "Not covered");
    }
    assert_eq!(shell.json("finding list api:1").await["coverage"]["unchecked"], 1);
    let run = sarif(&shell, "api:1").await;
    assert_has(&run["invocations"][0]["toolExecutionNotifications"][0].to_string(), "Not covered");

    assert_has(&shell.error("finding list api:1 --strict").await, "--strict");
    shell.text("finding list web:1 --strict --max-age 20000d").await;
    assert_has(
        &shell.error("finding list web:1 --strict --max-age 30d").await,
        "older than --max-age",
    );
    let status = shell.text("advisory status").await;
    assert_has(&status, "npm          2020-01-01");
    assert_has(&status, "KEV catalog  not imported");
}

#[tokio::test]
async fn counts_of_findings_say_when_no_kev_catalog_is_held() {
    let shell = Shell::new();
    import(&shell, "advisory import", lodash_advisory("CVE-1")).await;
    add(&shell, 1, ("api:1", ""), &[LODASH]).await;
    let commands = ["image list", "image show api:1", "finding list api:1"];
    for command in commands {
        assert_has(&shell.run(command).await.expect(0).stderr, "No KEV catalog is held");
    }

    import(&shell, "advisory kev", json!({"vulnerabilities": [{"cveID": "CVE-2"}]})).await;
    for command in commands {
        assert!(!shell.run(command).await.expect(0).stderr.contains("KEV"), "{command}");
    }
}

#[tokio::test]
async fn an_unrated_finding_that_is_exploited_or_malicious_fails_every_threshold() {
    let shell = Shell::new();
    let cases = [
        ("CVE-1", "exploited", 3, "9.5"),
        ("MAL-1", "malware", 3, "9.5"),
        ("CVE-2", "plain", 0, "0.0"),
    ];
    let unrated =
        |id, name| with(advisory(id, "npm", name, "9"), json!({"database_specific": null}));
    import(&shell, "advisory import", json!(cases.map(|(id, name, ..)| unrated(id, name)))).await;
    let kev =
        json!({"dateReleased": "2026-02-03T04:05:06Z", "vulnerabilities": [{"cveID": "CVE-1"}]});
    import(&shell, "advisory kev", kev).await;
    assert_has(&shell.text("advisory status").await, "KEV catalog  2026-02-03");
    for (image, (_, name, code, score)) in cases.into_iter().enumerate() {
        add(&shell, image, (name, "--tag 1"), &[&format!("pkg:npm/{name}@1.0.0")]).await;
        for threshold in ["low", "critical"] {
            let gate = shell
                .run(&format!("finding list {name}:1 --fail-on {threshold}"))
                .await
                .expect(code);
            assert_eq!(
                gate.stderr.contains("1 finding has no severity"),
                code == 0,
                "{}",
                gate.stderr
            );
        }
        let run = sarif(&shell, &format!("{name}:1")).await;
        assert_eq!(run["tool"]["driver"]["rules"][0]["properties"]["security-severity"], score);
    }
}

#[tokio::test]
async fn an_unrated_finding_passes_a_strict_gate_only_by_a_current_kev_catalog() {
    let shell = Shell::new();
    let unrated = with(lodash_advisory("CVE-1"), json!({"database_specific": null}));
    import(&shell, "advisory import", unrated).await;
    add(&shell, 1, ("api:1", ""), &[LODASH]).await;
    let gate = "finding list api:1 --fail-on high";
    assert_has(&shell.run(gate).await.expect(0).stderr, "No KEV catalog is held");
    assert_has(&shell.error(&format!("{gate} --strict")).await, "KEV catalog, and none is held");

    let old =
        json!({"dateReleased": "2001-01-01T00:00:00Z", "vulnerabilities": [{"cveID": "CVE-9"}]});
    import(&shell, "advisory kev", old).await;
    shell.text(&format!("{gate} --strict")).await;
    let since_2001 = jiff::Timestamp::now().as_second() - 978_307_200;
    let max_age = format!("{gate} --max-age {}s", since_2001 - 3600);
    assert_has(&shell.error(&max_age).await, "KEV catalog, and it is from");
}

#[tokio::test]
async fn a_record_that_an_import_refuses_fails_a_strict_gate_until_it_is_corrected() {
    let shell = Shell::new();
    let corrected = advisory("CVE-2", "npm", "express", "4");
    let broken = with(corrected.clone(), json!({"aliases": 7}));
    shell.write("osv.json", json!([lodash_advisory("CVE-1"), broken]).to_string());
    shell.run("advisory import osv.json").await.expect(3);
    add(&shell, 1, ("api:1", ""), &[EXPRESS]).await;
    assert_has(&shell.error("finding list api:1 --strict").await, "CVE-2");
    assert_has(&shell.text("advisory status").await, "REFUSED ADVISORY");

    import(&shell, "advisory import", corrected).await;
    shell.text("finding list api:1 --strict").await;

    shell.write("GHSA-empty.json", "");
    shell.error("advisory import GHSA-empty.json").await;
    assert_has(&shell.error("finding list api:1 --strict").await, "GHSA-empty");
    let date = "2026-01-01T00:00:00Z";
    shell.write(
        "osv.json",
        json!({"id": "GHSA-empty", "modified": date, "withdrawn": date}).to_string(),
    );
    let said = shell.run("advisory import osv.json").await.expect(0).stderr;
    assert!(said.starts_with("1 refused advisory is no longer a gap.\nWrote"), "{said}");
    shell.text("finding list api:1 --strict").await;
}

#[tokio::test]
async fn a_gate_judges_every_platform_of_a_tag_and_a_tag_that_moves_is_reported() {
    let shell = Shell::new();
    import(&shell, "advisory import", lodash_advisory("CVE-1")).await;
    add(&shell, 2, ("api:1", "--platform linux/amd64"), &[LODASH]).await;
    let said = add(&shell, 1, ("api:1", "--platform linux/arm64"), &[EXPRESS]).await.stderr;
    assert!(!said.contains("warning"), "{said}");
    assert_has(
        &shell.run("finding list api:1 --fail-on high").await.expect(3).stdout,
        "api:1 (linux/amd64)",
    );
    shell.text("finding list api:1 --fail-on high --platform linux/arm64").await;
    shell.error("finding list api:1 --fail-on high --platform linux/s390x").await;
    assert_eq!(shell.json("finding list api:1").await["items"][0]["digest"], digest(2));
    assert_has(&shell.error("image remove api:1").await, &digest(2));

    let warnings = add(&shell, 3, ("api:1", ""), &[EXPRESS]).await.stderr;
    assert_has(&warnings, &format!("api:1 moved here from {}", digest(2)));
    assert_has(&warnings, "--platform");
}

#[tokio::test]
async fn an_image_in_two_repositories_answers_to_both_and_leaves_one_at_a_time() {
    let shell = Shell::new();
    for name in ["staging:1", "prod:1"] {
        add(&shell, 1, (name, ""), &[LODASH]).await;
    }
    assert_eq!(shell.json("image show staging:1").await["repository"], "staging");
    assert_has(&shell.text("image remove staging:1").await, "still prod:1");
    assert_has(&shell.text("image remove prod:1").await, "Removed prod:1");
}

#[tokio::test]
async fn sarif_has_a_line_hash_that_outlasts_a_build_and_warns_that_github_ignores_suppressions() {
    let shell = Shell::new();
    import(&shell, "advisory import", lodash_advisory("CVE-1")).await;
    let mut prints = Vec::new();
    for (image, purl) in [LODASH.to_owned(), format!("{LODASH}?package-id=7")].iter().enumerate() {
        add(&shell, image, ("api", &format!("--tag {image}")), &[purl, "pkg:npm/lodash@4.9.0"])
            .await;
        let results = sarif(&shell, &format!("api:{image}")).await["results"].take();
        let [first, second] = [0, 1].map(|index| results[index]["partialFingerprints"].clone());
        assert_ne!(first["primaryLocationLineHash"], second["primaryLocationLineHash"]);
        prints.push(first);
    }
    assert_eq!(prints[0]["primaryLocationLineHash"], prints[1]["primaryLocationLineHash"]);
    assert_eq!(prints[0]["finding/v1"], "ebadca4e11d67a2f");

    import(&shell, "vex import", openvex("CVE-1", LODASH, "not_affected")).await;
    assert_eq!(sarif(&shell, "api:0").await["results"].as_array().unwrap().len(), 1);
    let suppressed =
        shell.run("finding list api:0 --status suppressed --format sarif").await.expect(0);
    assert_has(&suppressed.stdout, "Suppressed by VEX: pkg:npm/lodash@4.17.20");
    assert_has(&suppressed.stderr, "GitHub ignores");
}

#[tokio::test]
async fn a_feed_that_is_down_is_in_the_metrics_and_fails_a_strict_gate_without_a_max_age() {
    let (shell, feed) = (Shell::new(), Mock::start().await);
    feed.answer(503, Value::Null);
    import(
        &shell,
        "advisory import",
        with(lodash_advisory("CVE-1"), json!({"modified": "2020-01-01T00:00:00Z"})),
    )
    .await;
    add(&shell, 1, ("api:1", ""), &[EXPRESS]).await;
    shell.write("settings.toml", format!("[[rescans.feeds]]\nurl = '{}/npm/all.zip'", feed.url));
    let server = Server::start(shell.home.path(), NOWHERE).await;
    eventually("the poll fails", async || {
        (server.api.get("/advisories").await["feeds"][0]["state"] == "failing").then_some(())
    })
    .await;
    let metrics = server.api.send_bytes("GET", "/metrics", Vec::new()).await.expect(200);
    assert_has(metrics.as_str().unwrap(), "scanplane_scheduler_feeds_failing 1");
    assert_has(&shell.text("advisory status").await, "127.0.0.1/npm  failing");
    assert_has(&shell.error("finding list api:1 --strict").await, "127.0.0.1/npm fails");
    shell.text("finding list api:1 --strict --max-age 20000d").await;
}

//! Fifty thousand images, through a real `serve`.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use scanplane_tests::http::Client;
use scanplane_tests::images::{advisory, sbom};
use scanplane_tests::process::{NOWHERE, Server};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::report::{against, figure, median};

const IMAGES: usize = 50_000;
const BASES: usize = 20;
const LIBRARIES: usize = 100_000;
const ADVISORIES: usize = 20_000;

/// 100 packages of a base image, 190 libraries of which a few are popular, and 10 of its own.
fn purls(image: usize) -> Vec<String> {
    let (mut dice, base) = (fastrand::Rng::with_seed(image as u64), image % BASES);
    let system = (0..100).map(|number| {
        format!("pkg:deb/debian/sys{}@1.{base}-1?arch=amd64&distro=debian-12", base * 10 + number)
    });
    let libraries = (0..190).map(|_| {
        format!(
            "pkg:npm/lib{}@1.{}.0",
            (dice.f64().powi(3) * LIBRARIES as f64) as usize,
            dice.usize(..5)
        )
    });
    system
        .chain(libraries)
        .chain(
            (0..10).map(|number| format!("pkg:golang/example.com/app{image}/part{number}@v1.0.0")),
        )
        .collect()
}

/// Each is about the oldest fifth of a library's versions.
fn advisories() -> Value {
    (0..ADVISORIES)
        .map(|number| {
            advisory(&format!("A-{number}"), "npm", &format!("lib{}", 4 + number * 5), "1.1.0")
        })
        .collect()
}

pub async fn fleet() {
    let home = TempDir::new().unwrap();
    let server = Server::start(home.path(), NOWHERE).await;
    server.api.advise(advisories()).await;
    load(&server.api).await;
    server.terminate().await;

    let server = Server::start(home.path(), NOWHERE).await;
    let (before, cold) = (server.resident_megabytes(), resolve(&server.api, 1).await.0);
    let memory = server.resident_megabytes() - before;
    against("The impact index in memory", format!("{memory:.0} MB"), "512 MB", memory < 512.0);
    let (over_http, warm) = resolve(&server.api, 21).await;
    let measured = format!("{warm:.0} ms warm; over HTTP {over_http:.0} ms, and {cold:.0} ms cold");
    against("10,000 changed keys resolved", measured, "30 ms warm", warm <= 30.0);
    let full = rescan_all(&server.api).await;
    target(&server.api, full).await;
}

async fn load(api: &Client) {
    let (began, mut distinct) = (Instant::now(), HashSet::new());
    let uploads = stream::iter(0..IMAGES).map(|image| {
        let purls = purls(image);
        distinct.extend(purls.iter().cloned());
        async move {
            api.put_sbom(
                image,
                &format!("repository=ghcr.io/team{}/app{image}&tag=prod", image % 50),
                sbom(&purls).to_string(),
            )
            .await
            .expect(200)
        }
    });
    uploads.buffer_unordered(32).count().await;
    until_idle(api).await;
    let measured =
        format!("{:.0} s; {} distinct purls", began.elapsed().as_secs_f64(), distinct.len());
    figure(
        "50,000 images of 300 packages, uploaded and evaluated against 20,000 advisories",
        measured,
    );
}

/// Until no run is going and every event has its number.
async fn until_idle(api: &Client) {
    let mut last = Value::Null;
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        let newest = api.get("/audit/events?order=desc&limit=1").await["items"][0].take();
        if newest == last && api.last_rescan().await["status"] != "running" {
            return;
        }
        last = newest;
    }
}

/// Milliseconds: the median request, and the mean by the server's metric. The keys touch every image.
async fn resolve(api: &Client, times: usize) -> (f64, f64) {
    let before = seconds_spent_resolving(api).await;
    let keys = (0..10_000).map(|number| format!("pkg:npm/lib{}", number * LIBRARIES / 10_000));
    let (request, mut samples) =
        (json!({"changed_product_keys": Vec::from_iter(keys)}), Vec::new());
    for request in std::iter::repeat_n(request, times) {
        let began = Instant::now();
        assert_eq!(api.impact(request).await["candidates"], IMAGES);
        samples.push(began.elapsed().as_secs_f64() * 1e3);
    }
    (median(samples), (seconds_spent_resolving(api).await - before) * 1e3 / times as f64)
}

async fn seconds_spent_resolving(api: &Client) -> f64 {
    let metrics = api.send_bytes("GET", "/metrics", Vec::new()).await.expect(200);
    let mut lines = metrics.as_str().unwrap().lines();
    lines
        .find_map(|line| line.strip_prefix("scanplane_scheduler_impact_resolve_seconds_sum "))
        .unwrap()
        .parse()
        .unwrap()
}

/// In seconds.
async fn rescan_all(api: &Client) -> f64 {
    let began = Instant::now();
    let (mut run, path) = (api.rescan(json!({})).await, "/scheduler/runs?limit=1");
    while run["status"] == "running" {
        tokio::time::sleep(Duration::from_millis(250)).await;
        run = api.get(path).await["items"][0].take();
    }
    let took = began.elapsed().as_secs_f64();
    assert_eq!(run["stats"]["completed"], IMAGES, "{run}");
    against("All 50,000 evaluated again", format!("{took:.0} s"), "120 s", took <= 120.0);
    until_idle(api).await;
    took
}

async fn target(api: &Client, full_seconds: f64) {
    let mut after =
        api.get("/audit/events?order=desc&limit=1").await["items"][0]["sequence"].to_string();
    let began = Instant::now();
    api.advise(advisory("NEW-1", "npm", "lib2000", "2")).await;
    loop {
        let page = api.get(&format!("/events?after={after}")).await;
        let events = page["items"].as_array().unwrap();
        if events.iter().any(|event| event["type"] == scanplane_rescans::RESCAN_DELTA.name) {
            break;
        }
        after = events.last().map_or(after, |event| scanplane_tests::id(event).to_owned());
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    let first = began.elapsed().as_secs_f64();
    against(
        "From a new advisory to the first delta event",
        format!("{first:.2} s"),
        "5 s",
        first <= 5.0,
    );
    let run = api.ended(&api.last_rescan().await).await;
    let (took, images) =
        (began.elapsed().as_secs_f64(), run["stats"]["completed"].as_f64().unwrap());
    let measured = format!(
        "{images} images in {took:.1} s: {:.0}× fewer, in {:.0}× less time",
        IMAGES as f64 / images,
        full_seconds / took
    );
    figure("That advisory's run, beside the full one", measured);
}

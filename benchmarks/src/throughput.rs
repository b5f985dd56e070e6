//! Runs of tasks that do nothing, so that only the orchestration is timed.

use std::process::Stdio;
use std::time::Instant;

use scanplane_core::clock::seconds;
use scanplane_tests::emulator::{repository, tool};
use scanplane_tests::eventually;
use scanplane_tests::process::{Finished, NOWHERE, free_port, sealed};
use scanplane_tests::world::CATEGORIES;
use tempfile::TempDir;

use crate::report::{against, median};
use crate::rig::{Rig, Source, Table};

const RUNS: usize = 300;

pub async fn beside_celery() {
    let (mut own, mut peer) = (Vec::new(), Vec::new());
    for _ in 0..3 {
        own.push(scanplane().await);
        peer.push(celery().await);
    }
    let (own, peer) = (median(own), median(peer));
    let measured = format!("{own:.0} runs/s against {peer:.0}: {:.1}×", own / peer);
    against("Durable runs of 12 no-op tasks, beside Celery", measured, "2×", own >= 2.0 * peer);
}

/// From the tick that claims them until their events are delivered. The first round warms up.
async fn scanplane() -> f64 {
    let mut rig = Rig::new(Table::Durable, Source::default()).await;
    for number in 0..RUNS {
        rig.scope(&format!("tenant-{}", number % 3), 1, 1, &CATEGORIES).await;
    }
    let mut rate = 0.0;
    for _ in 0..2 {
        let began = Instant::now();
        rig.tick().await;
        assert_eq!(rig.settle().await.len(), RUNS);
        rate = RUNS as f64 / began.elapsed().as_secs_f64();
        rig.clock.advance(seconds(3600));
    }
    rate
}

async fn celery() -> f64 {
    let (home, port) = (TempDir::new().unwrap(), free_port());
    let mut redis = sealed("redis-server", home.path(), NOWHERE);
    redis.args([
        "--bind",
        "127.0.0.1",
        "--appendonly",
        "yes",
        "--appendfsync",
        "always",
        "--port",
        &port.to_string(),
    ]);
    let _redis = redis
        .current_dir(home.path())
        .stdout(Stdio::null())
        .spawn()
        .expect("redis-server is installed");
    eventually("Redis listens", async || {
        tokio::net::TcpStream::connect(("127.0.0.1", port)).await.ok()
    })
    .await;

    let mut peer = sealed(tool("peers", "python"), home.path(), NOWHERE);
    peer.current_dir(repository().join("benchmarks/peers")).args([
        "-B",
        "chords.py",
        &RUNS.to_string(),
    ]);
    let timed = Finished::running(peer.env("REDIS_URL", format!("redis://127.0.0.1:{port}"))).await;
    timed.expect(0).stdout.trim().parse().unwrap()
}

//! One very large cell, each size in a process of its own so that its memory is its own.

use scanplane_core::clock::seconds;
use scanplane_tests::process::NOWHERE;

use crate::report::against;
use crate::rig::{Rig, Source, Table};
use crate::usage::Usage;

pub const CHILD: &str = "--scan-a-cell-of";

pub async fn growth() {
    let measure = async |entities| {
        Usage::of(
            std::env::current_exe().unwrap(),
            &[CHILD, entities],
            &std::env::temp_dir(),
            NOWHERE,
        )
        .await
    };
    let (small, large) = (measure("100000").await, measure("1000000").await);
    let show =
        |usage: &Usage| format!("{:.1} s, {:.0} MB", usage.wall_seconds, usage.peak_megabytes);
    against(
        "100,000 entities in one cell, scanned twice",
        show(&small),
        "256 MB",
        small.peak_megabytes < 256.0,
    );
    let (time, memory) =
        (large.wall_seconds / small.wall_seconds, large.peak_megabytes / small.peak_megabytes);
    against(
        "Ten times that",
        format!("{}: {time:.1}× and {memory:.1}×", show(&large)),
        "10× each",
        time <= 10.0 && memory <= 10.0,
    );
}

/// Scans it when it is new, and again with one entity in a hundred changed.
pub async fn scan(entities: usize) {
    let mut rig = Rig::new(Table::Durable, Source::default()).await;
    rig.scope("acme", 1, 1, &["lambda"]).await;
    for (edition, expected) in [(1, (entities, 0)), (2, (0, entities / 100))] {
        rig.connect_to(Source { entities, edition });
        rig.tick().await;
        let changes = rig.settle().await.remove(0).outcome.unwrap().totals.changes;
        assert_eq!((changes.added, changes.changed), expected);
        rig.clock.advance(seconds(3600));
    }
}

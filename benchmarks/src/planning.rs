//! The planner's tick, among many scopes.

use std::time::Instant;

use scanplane_core::clock::seconds;

use crate::report::against;
use crate::rig::{Rig, Source, Table};

pub async fn idle_tick() {
    let mut readings = Vec::new();
    for scopes in [100, 100_000] {
        let mut rig = Rig::new(Table::Metered, Source::default()).await;
        let scope = rig.scope("acme", 1, 1, &["iam"]).await;
        rig.tick().await;
        rig.settle().await;
        rig.multiply(&scope, scopes - 1);
        rig.clock.advance(seconds(60));
        rig.meter.take();
        assert_eq!(rig.tick().await.runs_started, 0);
        readings.push(rig.meter.take());
    }
    let [few, many] = [0, 1].map(|index| readings[index].store_requests());
    let measured = format!("{few} requests and {many}; {} read units", readings[1].read_units);
    against("An idle tick with 100 scopes and with 100,000", measured, "The same", few == many);
}

pub async fn burst() {
    let rig = Rig::new(Table::Durable, Source::default()).await;
    for tenant in 0..100 {
        rig.multiply(
            &rig.scope(&format!("tenant-{tenant}"), 1, 1, &scanplane_tests::world::CATEGORIES)
                .await,
            99,
        );
    }
    let began = Instant::now();
    let (claimed, took) = (rig.tick().await.runs_started, began.elapsed().as_secs_f64());
    let measured = format!("{claimed} claimed by one tick, in {took:.1} s");
    against(
        "10,000 scopes due at once, over 100 tenants",
        measured,
        "All, in 60 s",
        claimed == 10_000 && took < 60.0,
    );
}

pub async fn fairness() {
    let rig = Rig::new(Table::Durable, Source::default()).await;
    rig.multiply(&rig.scope("large", 1, 1, &["iam"]).await, 4999);
    rig.clock.advance(seconds(1));
    let late = rig.scope("small", 1, 1, &["iam"]).await;
    let began = Instant::now();
    let (claimed, took) = (rig.tick().await.runs_started, began.elapsed().as_secs_f64());
    let own = rig.app.catalog.scope(&late.tenant_id, &late.id).await.unwrap().running_run_ids.len();
    let measured = format!(
        "A tick of {took:.1} s starts {own} of the one's, and {} of the other's",
        claimed - own
    );
    against(
        "One tenant with one due scope, behind another's 5,000",
        measured,
        "The same tick",
        own == 1,
    );
}

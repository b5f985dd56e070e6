//! A worker that claims tasks and calls back, and a connector that posts graphs. They have a tenant
//! of their own, and repeat a request whose reply they did not get.

use scanplane_app::App;
use scanplane_platform::{Actor, Error, tenants};
use scanplane_scans::external::callback::{self, RunGrant};
use scanplane_scans::external::sync;
use serde_json::{Value, json};

use super::Invariant::{NewestListingStands, NoBlobLostOrLeaked, NoWrongfulDeletion, RecordedOnce};
use super::SharedState;
use super::model::{Verdict, require};
use super::operator::{actor, from};
use super::shadow::{TableCopy, fields, text};
use super::source::Contents;
use crate::http::every;

pub const TENANT: &str = "external";
pub const KIND: &str = "remote";

fn operator() -> Actor {
    actor(&json!({"tenant_id": TENANT}))
}

pub async fn set_up(App { catalog, .. }: &App) {
    let tenant = json!({"id": TENANT, "max_concurrent_scans": 2});
    tenants::create(&catalog.platform, &operator(), from(&tenant)).await.unwrap();
    let new = json!({"connector_kind": KIND, "display_name": KIND});
    let instance = catalog.create_instance(&operator(), from(&new)).await.unwrap();
    let new = json!({
        "instance_id": instance.id, "display_name": "all", "schedule": every(60),
        "service_categories": ["users", "groups"],
    });
    catalog.create_scope(&operator(), from(&new)).await.unwrap();
}

/// Some nodes, noted as having been sent for `sender`: a run, or `syncs`.
fn nodes(stage: &SharedState, sender: &str) -> (Value, Contents) {
    let ids = Contents::from_iter((0..3).map(|_| format!("n{}", stage.faults.below(6))));
    stage.shadow().reported.insert((sender.to_owned(), ids.clone()));
    let node = |id| json!({"id": id, "type": "user", "sourceSystem": "crm"});
    (ids.iter().map(node).collect(), ids)
}

/// Claims tasks until there is none, and reports each, now and then a second time and differently.
pub async fn work(stage: &SharedState, app: &App) -> Result<(), Error> {
    let (platform, wanted) = (app.platform(), json!({"connector_kind": KIND, "lease_seconds": 30}));
    loop {
        let claimed = json!(callback::claim(platform, &operator(), from(&wanted)).await?);
        let Some(grant) = RunGrant::find(platform, text(&claimed["token"])).await? else {
            return Ok(());
        };
        let (task, mut recorded) = (&claimed["task"], 0);
        for _ in 0..1 + stage.faults.below(2) {
            let graph = json!({"nodes": nodes(stage, text(&task["run_id"])).0});
            let result =
                json!({"category": task["category"], "status": "succeeded", "graph": graph});
            recorded += callback::report(platform, &grant, from(&result)).await?.recorded;
        }
        stage.judge(require(recorded <= 1, RecordedOnce, || format!("{task} was taken twice")));
        if stage.faults.below(10) == 0 && stage.faults.is_stormy() {
            callback::complete(platform, &grant).await?;
        }
    }
}

/// Posts a graph until it is acknowledged, and returns its nodes' ids.
pub async fn ingest(stage: &SharedState, app: &App) -> Result<Contents, Error> {
    let (nodes, ids) = nodes(stage, "syncs");
    let name = format!("sync-{}", stage.faults.below(1 << 30));
    let scope =
        json!({"mode": "targeted", "sourceSystems": ["crm"], "scannedEntityTypes": ["user"]});
    let graph = json!({"syncId": name, "connectorId": "crm", "scanScope": scope, "nodes": nodes});
    while let Err(error) = sync::ingest(&app.scans, &app.catalog, &operator(), from(&graph)).await {
        if !matches!(error, Error::Store(_)) {
            return Err(error);
        }
    }
    stage.shadow().acknowledged_syncs.insert(name);
    Ok(ids)
}

/// A cell only ever holds all of one report or one graph.
pub fn slice_changed(shadow: &TableCopy, after: &Value) -> Verdict {
    fields(&after["cells"]).filter(|(_, cell)| cell["snapshot"].is_object()).try_for_each(
        |(_, cell)| {
            let (listed, _) = shadow
                .entities(cell)
                .ok_or_else(|| (NoBlobLostOrLeaked, format!("{cell} has no snapshot")))?;
            let run = text(&cell["run_id"]);
            let sender = if shadow.births.contains_key(run) { run } else { "syncs" };
            let was_sent = shadow.reported.contains(&(sender.to_owned(), listed));
            require(was_sent, NoWrongfulDeletion, || format!("nobody sent what {cell} holds"))
        },
    )
}

/// Each acknowledged graph has one sync and one event, and a last graph replaces them all.
pub async fn graphs_are_stored(stage: &SharedState, app: &App) -> Verdict {
    let last = ingest(stage, app).await.unwrap();
    let shadow = stage.shadow();
    for name in &shadow.acknowledged_syncs {
        let syncs = shadow.all("syncs").filter(|sync| sync["sync_id"] == **name);
        let ended = Vec::from_iter(syncs.map(|sync| sync["ended_at"].is_string()));
        let events = shadow.events.values().filter(|event| event["data"]["sync_id"] == **name);
        let seen = (ended, events.count());
        require(seen == (vec![true], 1), RecordedOnce, || format!("{name} has {seen:?}"))?;
    }
    let slice = shadow.all("inventory").find(|slice| slice["id"]["category"] == "user");
    let cell = slice.and_then(|slice| fields(&slice["cells"]).next());
    let listed = cell.and_then(|(_, cell)| shadow.entities(cell)).map(|(listed, _)| listed);
    require(listed.as_ref() == Some(&last), NewestListingStands, || {
        format!("{listed:?} is not the last graph, {last:?}")
    })
}

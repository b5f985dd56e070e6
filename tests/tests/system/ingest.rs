//! Graphs and reports that connectors post unasked.

use std::io::Write;

use scanplane_core::ids::SyncId;
use scanplane_inventory::{Entity, Listing, Observation, Region, prepare};
use scanplane_tests::world::World;
use scanplane_tests::{id, pluck};
use serde_json::{Value, json};

async fn world_with_instance() -> (World, Value) {
    let world = World::with_settings(
        Default::default(),
        "[connectors.entra_servicenow]\ndriver = 'ingest'",
    )
    .await;
    let instance = json!({"connector_kind": "entra_servicenow", "display_name": "directory"});
    let instance = world.create("/connector-instances", instance).await;
    (world, instance)
}

/// Each node is `source/type/id`.
fn graph(
    sync: &str,
    connector: &str,
    (sources, types): (&[&str], &[&str]),
    nodes: &[&str],
) -> Value {
    let node = |text: &&str| {
        let parts = Vec::from_iter(text.split('/'));
        json!({"sourceSystem": parts[0], "type": parts[1], "id": parts[2]})
    };
    let scope = json!({"mode": "targeted", "sourceSystems": sources, "scannedEntityTypes": types});
    json!({"syncId": sync, "connectorId": connector, "scanScope": scope, "nodes": Vec::from_iter(nodes.iter().map(node))})
}

async fn ingest(world: &World, graph: Value) -> Value {
    world.send("POST", "/ingest/normalized-graph", graph).await.expect(200)
}

async fn names(world: &World) -> Vec<String> {
    let mut names = world.names("").await;
    names.sort();
    names
}

#[tokio::test]
async fn a_graph_deletes_only_what_its_scope_scanned_and_only_once() {
    let (world, instance) = world_with_instance().await;
    let all = ["entra/User/a", "entra/User/b", "entra/user/c", "snow/User/d"];
    let first = graph("1", id(&instance), (&["entra", "snow"], &["User", "user"]), &all);
    let sync = ingest(&world, first.clone()).await;
    assert_eq!(
        (&sync["connector_instance_id"], &sync["changes"]["added"]),
        (&instance["id"], &json!(4))
    );

    let second = ingest(
        &world,
        graph("2", id(&instance), (&["entra"], &["User"]), &["entra/User/a", "snow/User/e"]),
    )
    .await;
    assert_eq!(second["changes"], json!({"added": 1, "changed": 0, "removed": 1, "held": 0}));
    let repeat = ingest(&world, first).await;
    assert_eq!((&repeat["id"], &repeat["duplicate"]), (&sync["id"], &json!(true)));
    let mut incremental = graph("3", id(&instance), (&["entra"], &["User"]), &[]);
    incremental["scanScope"]["mode"] = "incremental".into();
    ingest(&world, incremental).await;

    assert_eq!(names(&world).await, ["a", "c", "d", "e"]);
    assert_eq!(
        pluck(&world.list(&format!("/syncs?instance_id={}", id(&instance))).await, "sync_id"),
        ["3", "2", "1"]
    );
    let row = world.list("/overview").await.remove(0);
    assert_eq!(
        (&row["health"], &row["inventory"]["entities"], world.list("/scan-runs").await.len()),
        (&json!("healthy"), &json!(4), 0)
    );
}

#[tokio::test]
async fn a_graph_without_an_instance_is_kept_and_guarded_like_any_other() {
    let world = World::new().await;
    let nodes = Vec::from_iter((0..30).map(|n| format!("s/t/{n}")));
    let sync = ingest(
        &world,
        graph("1", "laptop", (&["s"], &["t"]), &Vec::from_iter(nodes.iter().map(String::as_str))),
    )
    .await;
    assert_eq!(sync["connector_instance_id"], Value::Null);
    assert_eq!(
        ingest(&world, graph("2", "laptop", (&["s"], &["t"]), &[])).await["changes"]["held"],
        30
    );

    let row = world.list("/overview").await.remove(0);
    assert_eq!(row["display_name"], "laptop (ingested)");
    let release =
        format!("/scan-runs/{}/release-deletions", row["next_action"]["run_id"].as_str().unwrap());
    assert_eq!(world.send("POST", &release, Value::Null).await.expect(200)["removed"], 30);
}

#[tokio::test]
async fn a_bad_graph_stores_nothing_and_a_large_one_comes_compressed() {
    let world = World::new().await;
    let mut sourceless = graph("1", "c", (&["a", "b"], &["t"]), &["a/t/x"]);
    sourceless["nodes"][0]["sourceSystem"].take();
    for (bad, field) in [
        (sourceless, "nodes[0].sourceSystem"),
        (graph("1", "c", (&[], &[]), &["a/t/x", "a/t/x"]), "nodes[1].id"),
        (json!({"syncId": "1", "connectorId": "c"}), "nodes"),
    ] {
        assert_eq!(
            world.send("POST", "/ingest/normalized-graph", bad).await.expect(422)["violations"][0]
                ["field"],
            field
        );
    }
    assert_eq!(world.list("/connector-instances").await.len(), 0);

    let large = |sync| {
        let mut large = graph(sync, "c", (&[], &[]), &["a/t/x"]);
        large["nodes"][0]["attributes"] = json!({"padding": "x".repeat(7 << 20)});
        large.to_string()
    };
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(large("gzip").as_bytes()).unwrap();
    let zstd = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();
    for (body, status) in [
        (gzip.finish().unwrap(), 200),
        (zstd(large("zstd").as_bytes()), 200),
        (zstd(&vec![b' '; 65 << 20]), 413),
    ] {
        world.send_bytes("POST", "/api/v1/ingest/normalized-graph", body).await.expect(status);
    }
}

async fn report(world: &World, entra: &[&str], errors: &[&str]) -> Value {
    let nodes =
        |ids: &[&str]| Vec::from_iter(ids.iter().map(|id| json!({"id": id, "type": "user"})));
    let sources = json!([{"name": "entra", "nodes": nodes(entra), "edges": []}, {"name": "servicenow", "nodes": nodes(&["s"])}]);
    let errors = Vec::from_iter(
        errors.iter().map(|source| json!({"source_system": source, "message": "503"})),
    );
    let report =
        json!({"connector_kind": "entra_servicenow", "source_systems": sources, "errors": errors});
    world.send("POST", "/ingest/connector-report", report).await.expect(200)
}

#[tokio::test]
async fn a_report_becomes_a_run_of_the_newest_active_instance() {
    let (world, _) = world_with_instance().await;
    let newest = world
        .create(
            "/connector-instances",
            json!({"connector_kind": "entra_servicenow", "display_name": "newest"}),
        )
        .await;
    let wrapped = report(&world, &["a", "b"], &[]).await;
    let [run] = &world.list("/scan-runs").await[..] else { panic!("one run") };
    assert_eq!(
        (&run["status"], &run["instance_id"], &run["id"]),
        (&json!("succeeded"), &newest["id"], &wrapped["run_id"])
    );
    assert!(run["category_results"]["entra"]["items_scanned"] == 2 && run["sync_id"].is_string());
    assert_eq!(world.changes(run).await.len(), 3);

    assert_eq!(report(&world, &[], &["entra"]).await["run"]["status"], "partial");
    assert_eq!(report(&world, &[], &["entra", "servicenow"]).await["run"]["status"], "failed");
    assert_eq!(
        (names(&world).await, world.tick_after(3600).await.runs_started),
        (vec!["a".into(), "b".into(), "s".into()], 0)
    );
    world.send("POST", "/scan-runs", json!({"scope_id": run["scope_id"]})).await.expect(409);
    report(&world, &["a"], &[]).await;
    assert_eq!(names(&world).await, ["a", "s"]);
}

#[tokio::test]
async fn a_report_without_an_instance_is_ingested_but_makes_no_run() {
    let world = World::new().await;
    assert_eq!(report(&world, &["a"], &[]).await["run_id"], Value::Null);
    report(&world, &[], &["entra"]).await;
    assert_eq!(names(&world).await, ["a", "s"]);
    assert_eq!(world.list("/overview").await[0]["health"], "degraded");
}

#[tokio::test]
async fn a_graph_that_reports_errors_deletes_nothing() {
    let world = World::new().await;
    ingest(&world, graph("1", "c", (&["s"], &["t"]), &["s/t/a", "s/t/b"])).await;
    let mut troubled = graph("2", "c", (&["s"], &["t"]), &["s/t/c"]);
    troubled["scanScope"]["errors"] = json!(["page 2 timed out"]);
    ingest(&world, troubled).await;
    assert_eq!(names(&world).await, ["a", "b", "c"]);
}

/// What `sync` stores if it is sent again, or is slow, and lists only `ids` in the cell `s/t`.
async fn list_again(world: &World, sync: &Value, ids: &[&str]) {
    let slice = json!({
        "tenant_id": sync["tenant_id"], "instance_id": sync["instance_id"], "target": "s", "category": "t",
    });
    let run = id(sync).parse::<SyncId>().unwrap().as_run();
    let mut observation = Observation::new(serde_json::from_value(slice).unwrap(), run);
    let entities = ids.iter().map(|id| Entity::new("t", id, "outdated", json!({}))).collect();
    observation.listed(Region::global(), Listing::of(entities));
    let platform = &world.scans.platform;
    let update = prepare(platform, &observation, Default::default(), platform.now()).await.unwrap();
    assert!(platform.table.commit(update.writes).await.unwrap().is_applied());
}

#[tokio::test]
async fn a_resent_graph_does_not_confirm_its_own_held_deletions() {
    let world = World::new().await;
    let nodes = Vec::from_iter((0..30).map(|n| format!("s/t/{n}")));
    let nodes = Vec::from_iter(nodes.iter().map(String::as_str));
    ingest(&world, graph("1", "c", (&["s"], &["t"]), &nodes)).await;
    let emptying = ingest(&world, graph("2", "c", (&["s"], &["t"]), &[])).await;
    list_again(&world, &emptying, &[]).await;
    assert_eq!(names(&world).await.len(), 30);
}

#[tokio::test]
async fn a_slow_full_graph_undoes_nothing_of_a_later_partial_one() {
    let world = World::new().await;
    ingest(&world, graph("1", "c", (&["s"], &["t"]), &["s/t/a"])).await;
    world.advance(1);
    let slow = ingest(&world, graph("2", "c", (&[], &[]), &[])).await;
    world.advance(1);
    ingest(&world, graph("3", "c", (&[], &[]), &["s/t/a", "s/t/b"])).await;
    list_again(&world, &slow, &["a", "z"]).await;
    assert_eq!(names(&world).await, ["a", "b", "outdated"]);
}

#[tokio::test]
async fn a_graph_cannot_write_to_the_cells_of_an_aws_instance() {
    let world = World::new().await;
    let instance = world.instance("aws", &["111111111111"]).await;
    let graph = json!({"syncId": "1", "connectorId": instance["id"], "nodes": []});
    let refusal = world.send("POST", "/ingest/normalized-graph", graph).await;
    assert_eq!(refusal.body["violations"][0]["field"], "connectorId");
}

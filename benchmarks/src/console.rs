//! Each page of the console, over a thousand instances, through a real `serve`.

use std::time::Instant;

use scanplane_core::clock::seconds;
use scanplane_platform::{Actor, IfMatch};
use scanplane_tests::console::Visitor;
use scanplane_tests::http::{Client, OPERATOR_TOKEN};
use scanplane_tests::id;
use scanplane_tests::images::{EXPRESS, LODASH, digest, lodash_advisory};
use scanplane_tests::process::{NOWHERE, Server, scanplane};
use serde_json::{Value, json};

use crate::report::{against, figure, milliseconds};
use crate::rig::{Rig, Source, Table};

const INSTANCES: usize = 1000;
const CATEGORIES: [&str; 4] = ["lambda", "sns", "dynamodb", "ecr"];
const ENTITIES_IN_A_CELL: usize = 25;

pub async fn pages() {
    let folder = scanned_twice().await;
    let mut serve = scanplane(folder.path(), NOWHERE);
    serve.env("SCANPLANE_DATA", folder.path()).env("SCANPLANE_OPERATOR_TOKEN", OPERATOR_TOKEN);
    let server = Server::start_as(&mut serve, folder.path()).await;
    let entities = server
        .api
        .list("/overview?limit=200")
        .await
        .into_iter()
        .map(|row| row["inventory"]["entities"].as_u64().unwrap());
    assert_eq!(entities.sum::<u64>(), 100_000);

    let paths = paths(&server.api).await;
    let admin = Visitor::sign_in(&server.api, &server.api.issue("admin").await).await;
    let operator = Visitor::sign_in(&server.api, OPERATOR_TOKEN).await;
    for (name, path) in paths {
        let visitor = if path == "/tenants" { &operator } else { &admin };
        let took = milliseconds(11, async || drop(visitor.page(&path).await)).await;
        against(&format!("The page {name}"), format!("{took:.0} ms"), "100 ms", took < 100.0);
    }

    let (began, mut next) = (Instant::now(), Some("/inventory?q=absent".to_owned()));
    while let Some(path) = next {
        let page = admin.page(&path).await;
        next = page
            .split_once("data-continue href=\"")
            .and_then(|(_, rest)| rest.split_once('"'))
            .map(|(href, _)| href.replace("&amp;", "&"));
    }
    figure(
        "A search through all 100,000 entities, page by page",
        format!("{:.1} s", began.elapsed().as_secs_f64()),
    );
    let (records, took) = (
        server.api.get("/audit/verification").await["checked"].take(),
        milliseconds(3, async || drop(admin.page("/audit/verification").await)).await,
    );
    figure("Verifying the whole audit chain", format!("{:.1} s for {records} records", took / 1e3));
}

async fn scanned_twice() -> tempfile::TempDir {
    let (mut rig, mut scopes) = (Rig::new(Table::Durable, Source::default()).await, Vec::new());
    let mut ended = 0;
    // No scope may be due when `serve` has the folder.
    rig.clock.advance(
        jiff::Timestamp::now().duration_since(rig.app.catalog.platform.now()) - seconds(3600),
    );
    for edition in 0..2 {
        rig.connect_to(Source { entities: ENTITIES_IN_A_CELL, edition });
        while scopes.len() < INSTANCES {
            scopes.push(rig.scope("default", 1, 1, &CATEGORIES).await);
        }
        rig.tick().await;
        ended += rig.settle().await.len();
        rig.clock.advance(seconds(3600));
    }
    assert_eq!(ended, 2 * INSTANCES);
    let actor = Actor::operator(Default::default(), "benchmark");
    for scope in scopes.iter().step_by(10) {
        rig.app.catalog.pause_scope(&actor, &scope.id, &IfMatch::Any).await.unwrap();
    }
    rig.folder
}

/// After adding 200 images, and a set of 1,000 keys with a change that awaits approval.
async fn paths(api: &Client) -> Vec<(&'static str, String)> {
    let first = async |list: &str| api.get(list).await["items"][0].take();
    let (run, entity) = (first("/scan-runs").await, first("/entities").await);
    api.advise(lodash_advisory("CVE-1")).await;
    for image in 0..200 {
        api.add_image(image, &format!("repository=shop/app{image}&tag=prod"), &[LODASH, EXPRESS])
            .await;
        api.ended(&api.rescan(json!({"selection": {"digests": [digest(image)]}})).await).await;
    }
    let set = api
        .config_set(
            "billing",
            Value::from_iter((0..1000).map(|number| (format!("k/{number}"), number))),
        )
        .await;
    for version in 0..20 {
        set.release("prod", json!({"version": version})).await;
    }
    set.put(json!({"version": 20})).await;
    let deployment = set.publish("prod").await;

    let text = |document: &Value, field: &str| document[field].as_str().unwrap().to_owned();
    let (instance, scope) = (text(&run, "instance_id"), text(&run, "scope_id"));
    let [owner, account, category, arn] =
        ["source_connector_id", "account_id", "category", "id"].map(|field| text(&entity, field));
    let fixed = [
        ("overview", "/"),
        ("overview, by health", "/?health=paused"),
        ("scopes", "/scopes"),
        ("scopes, by a name that none has", "/scopes?q=absent"),
        ("choosing an instance", "/scopes/new"),
        ("runs", "/runs"),
        ("runs, by a status that none has", "/runs?status=failed"),
        ("inventory", "/inventory"),
        ("inventory, by a name that none has", "/inventory?q=absent"),
        ("images", "/images"),
        ("affected images", "/images/affected?by=CVE-1"),
        ("rescans", "/images/rescans"),
        ("dry run", "/images/preview"),
        ("sets", "/config"),
        ("draft", "/config/billing"),
        ("versions", "/config/billing/versions"),
        ("diff", "/config/billing/diff?from=empty"),
        ("policies", "/config/billing/policies"),
        ("test bench", "/config/billing/bench?environment=prod"),
        ("approvals", "/approvals"),
        ("audit", "/audit"),
        ("audit, by an actor that none has", "/audit?actor=absent"),
        ("keys", "/keys"),
        ("tenants", "/tenants"),
    ];
    let own = [
        ("instance", format!("/instances/{instance}")),
        ("scope", format!("/scopes/{scope}")),
        ("editing a scope", format!("/scopes/{scope}/edit")),
        ("run", format!("/runs/{}", id(&run))),
        (
            "entity",
            format!(
                "/inventory/entity?instance_id={owner}&account_id={account}&category={category}&id={arn}"
            ),
        ),
        ("image", format!("/images/{}", digest(0))),
        ("deployment", format!("/deployments/{}", id(&deployment))),
    ];
    fixed.map(|(name, path)| (name, path.to_owned())).into_iter().chain(own).collect()
}

//! Nothing is all clear while something is unread.

mod generated;
mod overview;
mod searches;

use scanplane_connectors::sample::SampleAws;
use scanplane_tests::console::Visitor;
use scanplane_tests::http::OPERATOR_TOKEN;
use scanplane_tests::world::{A, B, EU, US, World};
use serde_json::Value;

const ALL_CLEAR: &str = "Nothing is stale or broken";

/// Each code with its count.
fn gaps(coverage: &Value) -> Vec<String> {
    let gaps = coverage["gaps"].as_array().unwrap();
    gaps.iter().map(|gap| format!("{} {}", gap["code"].as_str().unwrap(), gap["count"])).collect()
}

async fn row(world: &World) -> Value {
    world.list("/overview").await.remove(0)
}

async fn first_page(world: &World) -> String {
    Visitor::sign_in(world, OPERATOR_TOKEN).await.page("/").await
}

/// By any of the ways in which it can be said.
async fn is_all_clear(world: &World) -> bool {
    let (row, whole) = (row(world).await, world.get("/coverage").await);
    let said = [
        row["health"] == "healthy",
        row["next_action"].is_null(),
        row["coverage"]["complete"] == true,
        whole["coverage"]["complete"] == true,
        first_page(world).await.contains(ALL_CLEAR),
    ];
    said.contains(&true)
}

async fn bundled(categories: &[&str]) -> (World, Value) {
    let world = World::over(SampleAws::bundled()).await;
    let scope = world.manual(&[A, B], &[US, EU], categories).await;
    world.scan(&scope).await;
    assert_eq!(world.get("/coverage").await["coverage"]["complete"], true);
    (world, scope)
}

//! Long-polls and streams where each occupies a function.

use axum::Extension;
use scanplane_api::{BufferedReply, MaxWaiters};
use scanplane_tests::eventually;
use scanplane_tests::http::{Client, Transport};
use scanplane_tests::world::World;
use serde_json::json;

const WAIT: &str = "env=dev&wait_for_change=true";

fn deployed(world: &World, max: u32) -> Client {
    let router =
        world.router.clone().layer(Extension(BufferedReply)).layer(Extension(MaxWaiters(max)));
    Client::new(Transport::Router(router))
}

#[tokio::test]
async fn a_waiter_past_the_cap_is_told_when_to_ask_again_and_misses_no_change() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"a": 1})).await;
    let api = deployed(&world, 1);
    let waiter = set.by(&api.with("if-none-match", set.ask("env=dev").await.etag()));
    let follow = async |api: &Client| {
        api.get("/sse/refresh?set=billing&env=dev").await.as_str().unwrap().to_owned()
    };
    let opening = follow(&api).await;
    let last_id = opening.lines().find_map(|line| line.strip_prefix("id: ")).unwrap();

    world.seam.take_requests();
    let meanwhile = async {
        let takes_slot =
            |(name, body): &(String, String)| name == "PutItem" && body.contains("#waiters");
        eventually("the first waits", async || {
            world.seam.take_requests().iter().any(takes_slot).then_some(())
        })
        .await;
        let refusal = waiter.ask(WAIT).await;
        assert_eq!(refusal.headers["retry-after"], "5");
        refusal.refused(429, "too_many_waiters");
        let stream = follow(&api.with("last-event-id", last_id)).await;
        assert!(stream.contains("retry: 5000") && !stream.contains("refresh"), "{stream}");
        // A reader that is behind has nothing to wait for.
        assert_eq!(set.by(&api).resolve(WAIT).await, json!({"a": 1}));
        assert_eq!(follow(&api).await, opening);
        set.release("dev", json!({"a": 2})).await;
    };
    assert_eq!(tokio::join!(waiter.resolve(WAIT), meanwhile).0, json!({"a": 2}));

    let next = set.by(&api.with("if-none-match", set.ask("env=dev").await.etag()));
    next.ask(&format!("{WAIT}&timeout=1ms")).await.expect(304);
}

#[tokio::test]
async fn the_slot_of_a_waiter_that_died_comes_free() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"a": 1})).await;
    let waiter =
        set.by(&deployed(&world, 1).with("if-none-match", set.ask("env=dev").await.etag()));
    let takes_slot =
        |(name, body): &(String, String)| name == "PutItem" && body.contains("#waiters");
    tokio::select! {
        _ = waiter.ask(WAIT) => panic!("nothing has changed"),
        () = eventually("it waits", async || world.seam.take_requests().iter().any(takes_slot).then_some(())) => {}
    }

    let brief = format!("{WAIT}&timeout=1ms");
    waiter.ask(&brief).await.expect(429);
    world.advance(30);
    waiter.ask(&brief).await.expect(304);
}

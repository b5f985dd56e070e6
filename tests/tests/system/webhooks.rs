//! Events posted to the operator's URLs.

use scanplane_tests::mock::Mock;
use scanplane_tests::world::{A, US, World};
use scanplane_tests::{eventually, signatures};
use serde_json::{Value, json};

/// A variable that cargo sets, since a test cannot safely set one of its own.
const SECRET: &str = "CARGO_PKG_DESCRIPTION";

fn webhook(receiver: &Mock, more: &str) -> String {
    format!("[[webhooks]]\nurl = '{}/hook'\nsecret_env = '{SECRET}'\n{more}\n", receiver.url)
}

/// The last word of each new event's type, once its signature has been checked.
fn received(receiver: &Mock) -> Vec<String> {
    let names = receiver.take().into_iter().map(|post| {
        let header = |name: &str| post.headers[name].to_str().unwrap();
        let expected = signatures::of_webhook(&std::env::var(SECRET).unwrap(), &post);
        assert_eq!(header("webhook-signature"), expected);
        let event: Value = serde_json::from_slice(&post.body).unwrap();
        assert_eq!(event["id"], header("webhook-id"));
        event["type"].as_str().unwrap().rsplit('.').next().unwrap().to_owned()
    });
    names.collect()
}

#[tokio::test]
async fn a_receiver_that_is_down_gets_everything_later_in_order_and_holds_up_no_other() {
    let (down, up) = (Mock::start().await, Mock::start().await);
    let runs_only = "types = ['scanplane.scans.v1.Run']";
    let world =
        World::with_settings(Default::default(), &(webhook(&down, runs_only) + &webhook(&up, "")))
            .await;
    down.answer(503, Value::Null);
    world.scan(&world.manual(&[A], &[US], &["sns"]).await).await;

    assert_eq!(
        received(&up),
        ["TenantCreated", "InstanceCreated", "ScopeCreated", "RunStarted", "RunEnded"]
    );
    assert_eq!(
        (received(&down), world.events("RunEnded").len()),
        (vec!["RunStarted".to_owned()], 1)
    );
    let mut attempts = Vec::new();
    for _ in 0..7 {
        world.tick_after(1).await;
        attempts.push(received(&down).len());
    }
    assert_eq!(attempts, [1, 0, 1, 0, 0, 0, 1]);

    down.answer(204, Value::Null);
    world.tick_after(8).await;
    assert_eq!(received(&down), ["RunStarted", "RunEnded"]);
    world.advance(3600);
    world.tick().await;
    assert_eq!((world.run_finalizer().await, received(&up).len()), (0, 0));
}

#[tokio::test]
async fn a_webhook_gets_only_its_tenants_events_and_may_refuse_one_for_good() {
    let receiver = Mock::start().await;
    let world =
        World::with_settings(Default::default(), &webhook(&receiver, "tenants = ['chosen']")).await;
    receiver.answer(422, Value::Null);
    world.create("/tenants", json!({"id": "chosen"})).await;
    for tenant in ["default", "chosen"] {
        world.tenant(tenant).instance("one", &[]).await;
    }
    world.settle().await;
    world.tick_after(3600).await;
    assert_eq!(received(&receiver), ["TenantCreated", "InstanceCreated"]);
}

#[tokio::test]
async fn a_receiver_that_hangs_does_not_keep_later_events_from_the_bus() {
    let silent = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let settings = format!(
        "[[webhooks]]\nurl = 'http://{}'\nsecret_env = '{SECRET}'",
        silent.local_addr().unwrap()
    );
    let world = World::with_settings(Default::default(), &settings).await;
    world.instance("first", &[]).await;

    let meanwhile = async {
        let _unanswered = silent.accept().await.unwrap();
        world.instance("second", &[]).await;
        world.run_finalizer().await;
        eventually("the bus has both", async || {
            (world.events("InstanceCreated").len() == 2).then_some(())
        })
        .await
    };
    tokio::select! {
        _ = world.run_finalizer() => panic!("the webhook was given up on first"),
        () = meanwhile => {}
    }
}

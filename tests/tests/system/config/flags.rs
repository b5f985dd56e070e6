//! Feature flags, over OFREP.

use scanplane_tests::http::Reply;
use scanplane_tests::world::World;
use serde_json::{Value, json};

const ALL: &str = "/flags/shop/dev/ofrep/v1/evaluate/flags";

async fn evaluate(world: &World, flag: &str, context: Value) -> Reply {
    world.send("POST", &format!("{ALL}/{flag}"), json!({"context": context})).await
}

#[tokio::test]
async fn a_growing_rollout_keeps_everyone_that_it_had() {
    let world = World::new().await;
    let (set, mut before) = (world.config_set("shop", json!({})).await, Vec::new());
    for (percent, expected) in [(0, 0..1), (10, 25..55), (50, 170..230), (100, 400..401)] {
        set.release("dev", json!({"features/new": {"rollout": percent}})).await;
        let mut reached = Vec::new();
        for user in 0..400 {
            let answer = evaluate(&world, "new", json!({"targetingKey": format!("u{user}")}))
                .await
                .expect(200);
            reached.extend((answer["value"] == true).then_some(user));
        }
        assert!(
            expected.contains(&reached.len()) && before.iter().all(|user| reached.contains(user)),
            "{percent}: {}",
            reached.len()
        );
        before = reached;
    }
}

#[tokio::test]
async fn answers_and_refusals_are_in_the_protocols_terms() {
    let world = World::new().await;
    let set = world.config_set("shop", json!({})).await;
    let colour = json!({"variants": {"a": "red", "b": "blue"}, "default_variant": "a", "rules": [{"when": "context.plan == 'pro'", "variant": "b"}]});
    set.release("dev", json!({"features": {"plain": 7, "colour": colour, "killed": {"enabled": false, "rollout": 100}, "half": {"rollout": 50}}})).await;

    for (flag, context, value, reason) in [
        ("plain", json!({}), json!(7), "STATIC"),
        ("colour", json!({}), json!("red"), "STATIC"),
        ("colour", json!({"plan": "pro"}), json!("blue"), "TARGETING_MATCH"),
        ("killed", json!({}), json!(false), "DISABLED"),
    ] {
        let answer = evaluate(&world, flag, context).await.expect(200);
        assert_eq!((&answer["value"], &answer["reason"]), (&value, &json!(reason)));
    }
    for (flag, context, status, code) in [
        ("absent", json!({}), 404, "FLAG_NOT_FOUND"),
        ("half", json!({}), 400, "TARGETING_KEY_MISSING"),
        ("plain", json!(1), 400, "INVALID_CONTEXT"),
    ] {
        assert_eq!(evaluate(&world, flag, context).await.expect(status)["errorCode"], code);
    }
    let all = world.send("POST", ALL, json!({})).await;
    world.with("if-none-match", all.etag()).send("POST", ALL, json!({})).await.expect(304);
    assert_eq!(all.body["flags"].as_array().unwrap().len(), 4);

    set.put(json!({"features": {"half": {"rollout": 150}}})).await;
    assert!(
        set.send("POST", "/snapshots", Value::Null)
            .await
            .refused(422, "schema_violation")
            .contains("features/half")
    );
}

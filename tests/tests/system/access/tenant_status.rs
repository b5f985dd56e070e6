//! What goes on, and what waits, while a tenant is not active. Each route's answer is tested with
//! the authorization.

use scanplane_tests::images::{LODASH, lodash_advisory};
use scanplane_tests::shell::Shell;
use scanplane_tests::world::{A, US, World};
use serde_json::json;

#[tokio::test]
async fn nothing_is_scanned_rescanned_or_deployed_until_the_tenant_is_active_again() {
    for status in ["read_only", "suspended"] {
        let world = World::new().await;
        world.add_image(1, "", &[LODASH]).await;
        world.tick_after(600).await;
        let set = world.config_set("billing", json!({})).await;
        set.release("dev", json!({"a": 1})).await;
        set.put(json!({"a": 2})).await;
        let later = json!({"environment": "dev", "not_before": "2027-01-04T10:00:00Z"});
        set.deploy(later).await.expect(202);
        let under_way = world.trigger(&world.manual(&[A], &[US], &["sns"]).await).await;
        let scope = world.scheduled(3600, &["sns"]).await;
        let progress = async || {
            let runs = world.runs_of(&scope).await.len();
            (runs, world.open_ids(1).await.len(), set.resolve("env=dev&path=a").await)
        };

        world.set_status(status).await;
        world.advise(lodash_advisory("A-1")).await;
        world.settle().await;
        for _ in 0..4 {
            world.tick_after(3600).await;
        }
        assert_eq!(progress().await, (0, 0, json!(1)), "{status}");
        assert_eq!(world.run(&under_way).await["status"], "succeeded");

        world.set_status("active").await;
        for _ in 0..6 {
            world.tick_after(600).await;
        }
        let (runs, findings, value) = progress().await;
        assert!(
            (1..=2).contains(&runs) && findings == 1 && value == 2,
            "{runs} {findings} {value}"
        );
    }
}

#[tokio::test]
async fn a_service_that_already_reads_goes_on_while_read_only_and_stops_when_suspended() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({})).await;
    set.release("dev", json!({"a": 1})).await;
    let service = set.by(&world.member("viewer").await);

    for (status, expected) in [("read_only", 200), ("suspended", 403), ("active", 200)] {
        service.ask("env=dev").await;
        world.set_status(status).await;
        world.advance(60);
        assert_eq!(service.ask("env=dev").await.status, expected, "{status}");
    }
}

#[tokio::test]
async fn the_status_command_says_that_nothing_is_scanned() {
    let host = Shell::new();
    host.text("tenant set-status default read_only --reason 'Moving house'").await;
    let said = host.run("status").await.expect(0).stderr;
    assert!(said.contains("Nothing is scanned") && said.contains("Moving house"), "{said}");
}

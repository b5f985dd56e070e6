//! The console's pages about images.

use scanplane_tests::console::Visitor;
use scanplane_tests::id;
use scanplane_tests::images::{EXPRESS, LODASH, advisory, digest, lodash_advisory};
use scanplane_tests::world::World;
use serde_json::json;

const LOG4J: &str = "pkg:maven/org.apache.logging.log4j/log4j-core@2.14.1";

async fn viewer(world: &World) -> Visitor {
    Visitor::sign_in(world, &world.issue("viewer").await).await
}

#[track_caller]
fn assert_has(page: &str, text: &str) {
    assert!(page.contains(text), "no `{text}` in {page}");
}

#[tokio::test]
async fn an_image_that_nothing_could_check_is_not_shown_green() {
    let world = World::new().await;
    world.advise(lodash_advisory("CVE-1")).await;
    world.add_image(1, "", &[LOG4J]).await;
    world.settle().await;
    let viewer = viewer(&world).await;
    for path in ["/images".to_owned(), format!("/images/{}", digest(1))] {
        let page = viewer.page(&path).await;
        assert_has(&page, "Not covered: maven");
        assert!(!page.contains("badge good"), "{page}");
    }
    let page = viewer.page("/images/affected?by=CVE-1").await;
    assert_has(&page, "Checked 0 of 1 image");
    assert!(!page.contains("No image is affected"));

    world.advise(advisory("CVE-2", "Maven", "org.example:other", "2")).await;
    assert_has(&viewer.page("/images").await, r#"<span class="badge good">none</span>"#);
    assert_has(&viewer.page("/images/affected?by=CVE-1").await, "No image is affected");
}

#[tokio::test]
async fn the_worst_image_is_on_the_first_page() {
    let world = World::new().await;
    world.advise(lodash_advisory("CVE-1")).await;
    for image in 0..=50 {
        world.add_image(image, "", &[if image == 50 { LODASH } else { EXPRESS }]).await;
    }
    world.settle().await;
    let page = viewer(&world).await.page("/images").await;
    assert!(page.split(r#"href="/images/sha256:"#).nth(1).unwrap().starts_with(&digest(50)[7..]));
}

#[tokio::test]
async fn a_dry_run_takes_names_and_commas_and_loses_no_package() {
    let world = World::new().await;
    for (image, purl) in [LODASH, EXPRESS, LOG4J].into_iter().enumerate() {
        world.add_image(image, "", &[purl]).await;
    }
    let viewer = viewer(&world).await;
    for (packages, expected) in [
        ("pkg:npm/lodash, pkg:npm/express", "This would touch 2 images"),
        ("pkg:npm/lodash,pkg:npm/express,log4j-core", "This would touch 3 images"),
        ("log4j-core", "pkg:maven/org.apache.logging.log4j/log4j-core</code>"),
        ("lodash lodahs", "No image has a package named <code>lodahs</code>"),
    ] {
        let page = viewer.post("/images/preview", &[("packages", packages)]).await.expect(200);
        assert_has(page.as_str().unwrap(), expected);
    }
    assert_has(&viewer.page("/images/affected?by=log4j-core").await, LOG4J);
}

#[tokio::test]
async fn a_square_and_a_count_lead_to_lists_that_add_up_to_them() {
    let world = World::new().await;
    for image in [1, 2] {
        world.add_image(image, &format!("repository=shop/app{image}"), &[LODASH]).await;
    }
    let quiet = json!({"name": "quiet", "when_cron": "0 2 * * *", "selection": {"digests": [digest(2)]}, "notify": {"min_severity": "critical"}});
    world.create("/scheduler/schedules", quiet).await;
    world.settle().await;
    world.advise(lodash_advisory("CVE-1")).await;
    world.settle().await;
    let run = world.last_rescan().await;
    // At the same moment, for another cause.
    world.add_image(3, "repository=shop/app3", &[LODASH]).await;
    world.settle().await;

    let viewer = viewer(&world).await;
    let map = viewer.page("/images/rescans").await;
    for (cause, count, heading) in [("advisory", 2, "2 images"), ("upload", 1, "1 image")] {
        let square = format!("/images/rescans?cause={cause}&day=2027-01-04");
        assert_has(&map, &format!(r#"href="{}">{count}</a>"#, square.replace('&', "&amp;")));
        assert_has(&viewer.page(&square).await, &format!("<h2>{heading} with something new</h2>"));
    }
    let list = format!("/images/rescans/{}", id(&run));
    assert_has(
        &viewer.page(&format!("/runs/{}", id(&run))).await,
        &format!(r#"href="{list}">2</a>"#),
    );
    let page = viewer.page(&list).await;
    assert_has(&page, "shop/app1");
    assert_has(&page, "1 of them is not listed");
    assert!(!page.contains("shop/app3"), "{page}");
}

#[tokio::test]
async fn the_list_marks_an_image_that_an_advisory_without_versions_leaves_unchecked() {
    let world = World::new().await;
    let mut without_versions = lodash_advisory("CVE-1");
    without_versions["affected"][0]["ranges"] = json!([]);
    world.advise(json!([without_versions, advisory("CVE-2", "npm", "other", "1.0.0")])).await;
    world.add_image(1, "", &[LODASH]).await;
    world.settle().await;
    let page = viewer(&world).await.page("/images").await;
    assert_has(&page, "Not covered: an advisory gives no versions");
}

#[tokio::test]
async fn the_list_says_when_no_kev_catalog_is_held() {
    let world = World::new().await;
    world.advise(lodash_advisory("CVE-1")).await;
    let page = viewer(&world).await.page("/images").await;
    assert_has(&page, "Matched against 1 advisory. No KEV catalog says which are exploited.");
}

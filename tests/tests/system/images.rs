//! The catalog of images, and its impact index.

use scanplane_tests::images::{EXPRESS, LODASH, digest, lodash_advisory, sbom};
use scanplane_tests::pluck;
use scanplane_tests::world::World;
use serde_json::{Value, json};

async fn with_lodash(world: &World) -> Value {
    world.impact(json!({"changed_product_keys": ["pkg:npm/lodash"]})).await["candidates"].take()
}

#[tokio::test]
async fn a_refused_file_leaves_the_image_what_it_had() {
    let world = World::new().await;
    world.advise(lodash_advisory("A-1")).await;
    assert_eq!(
        world.add_image(1, "", &[LODASH, "pkg:npm/bare"]).await,
        json!({"packages": 1, "skipped": 1, "warnings": []})
    );
    assert_eq!(world.image(1).await["state"], "pending");
    world.settle().await;

    let (before, whole) = (world.image(1).await, sbom(&[EXPRESS]).to_string());
    let bomb = zstd::encode_all(&*vec![b' '; 65 << 20], 1).unwrap();
    for (query, file, status, cause) in [
        ("", whole[..40].into(), 422, "cut short"),
        ("", b"{}".to_vec(), 422, "not an SBOM"),
        ("", bomb, 413, "64 MiB"),
        ("repository=api:1.0", whole.clone().into(), 422, "without a tag"),
        ("label=team", whole.clone().into(), 422, "name=value"),
        ("tags=a", whole.clone().into(), 422, "unknown field"),
    ] {
        let problem = world.put_sbom(1, query, file).await.expect(status);
        assert!(problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    world.settle().await;
    assert_eq!((world.image(1).await, world.open_ids(1).await), (before, vec!["A-1".to_owned()]));
}

#[tokio::test]
async fn an_sbom_without_packages_is_unknown_and_closes_nothing() {
    let world = World::new().await;
    world.advise(lodash_advisory("A-1")).await;
    world.add_image(1, "", &[LODASH]).await;
    world.settle().await;
    assert!(
        world.add_image(1, "", &[]).await["warnings"][0]
            .as_str()
            .unwrap()
            .contains("unknown, not clean")
    );
    world.settle().await;
    assert_eq!(
        (&world.image(1).await["state"], world.open_ids(1).await.len()),
        (&json!("unknown"), 1)
    );
}

#[tokio::test]
async fn every_selector_narrows_the_impact() {
    let world = World::new().await;
    world
        .add_image(
            1,
            "repository=ghcr.io/shop/api&tag=prod-1&tag=latest&label=team=pay&label=tier=1",
            &[LODASH],
        )
        .await;
    world.add_image(2, "repository=ghcr.io/shop/web&tag=dev&label=team=web", &[LODASH]).await;
    world.add_image(3, "repository=lab/api&tag=prod-2", &[LODASH]).await;
    world.add_image(4, "repository=lab/api", &[EXPRESS]).await;
    for (selection, expected) in [
        (json!({"scope": "all-images"}), &[1, 2, 3][..]),
        (json!({"scope": "by-namespace", "namespaces": ["shop"]}), &[1, 2]),
        (json!({"scope": "by-repo", "repositories": ["*/api"]}), &[1, 3]),
        (json!({"scope": "by-digest", "digests": [digest(2), digest(4)]}), &[2]),
        (json!({"scope": "by-labels", "labels": {"team": "pay", "tier": "*"}}), &[1]),
        (json!({"namespaces": ["lab"], "include_tags": ["prod-*"]}), &[3]),
    ] {
        let impact =
            world.impact(json!({"changed_product_keys": [LODASH], "selection": selection})).await;
        assert_eq!(
            impact,
            json!({"candidates": expected.len(), "sample": Vec::from_iter(expected.iter().copied().map(digest))}),
            "{selection}"
        );
    }
    for mistake in
        [json!({"selection": {"scope": "by-repo"}}), json!({"changed_product_keys": ["lodash"]})]
    {
        world.send("POST", "/scheduler/preview/impact", mistake).await.expect(422);
    }
}

#[tokio::test]
async fn a_tag_belongs_to_the_image_that_was_given_it_last() {
    let world = World::new().await;
    world.add_image(1, "repository=api&tag=prod&tag=v1", &[LODASH]).await;
    world.add_image(2, "repository=api&tag=prod", &[LODASH]).await;
    assert_eq!(world.image(1).await["tags"], json!(["v1"]));
    assert_eq!(
        world.impact(json!({"selection": {"include_tags": ["prod"]}})).await["sample"],
        json!([digest(2)])
    );
}

#[tokio::test]
async fn a_package_that_the_entry_point_does_not_use_starts_no_work_but_is_not_hidden() {
    let world = World::new().await;
    for image in [1, 2] {
        world.add_image(image, "", &[LODASH, EXPRESS]).await;
    }
    world
        .send("PUT", &format!("/images/{}/usage", digest(2)), json!({"purls": ["pkg:npm/express"]}))
        .await
        .expect(200);
    world.settle().await;
    assert_eq!(with_lodash(&world).await, 1);
    assert_eq!(
        world.impact(json!({"changed_product_keys": [LODASH], "usage_only": false})).await["candidates"],
        2
    );

    world.advise(lodash_advisory("CVE-1")).await;
    world.settle().await;
    assert_eq!(world.last_rescan().await["stats"]["completed"], 1);
    let affected = world.list("/affected-images?by=cve-1").await;
    assert_eq!(
        Vec::from_iter(affected.iter().map(|image| &image["packages"][0]["used"])),
        [true, false]
    );
}

#[tokio::test]
async fn affected_answers_by_version_and_refuses_a_name_that_it_does_not_know() {
    let world = World::new().await;
    world.add_image(1, "", &[LODASH]).await;
    world.add_image(2, "", &["pkg:npm/lodash@4.17.21"]).await;
    world.advise(lodash_advisory("CVE-1")).await;
    for (by, expected) in
        [("pkg:npm/lodash", &[1, 2][..]), (LODASH, &[1]), ("CVE-1", &[1]), (EXPRESS, &[])]
    {
        let affected = world.list(&format!("/affected-images?limit=1&by={by}")).await;
        assert_eq!(
            pluck(&affected, "digest"),
            Vec::from_iter(expected.iter().copied().map(digest)),
            "{by}"
        );
    }
    for (by, status) in [
        ("CVE-2", 404),
        ("pkg:maven/log4j-core", 422),
        ("pkg:npm/lodash@4.*", 422),
        ("pkg:npm/lodash@~4.17", 422),
    ] {
        world.send("GET", &format!("/affected-images?by={by}"), Value::Null).await.expect(status);
    }
}

#[tokio::test]
async fn the_index_misses_nothing_when_uploads_race_or_its_snapshot_is_lost() {
    let mut world = World::new().await;
    let upload = async |image| {
        world.add_image(image, "", &[LODASH]).await;
        world.settle().await;
    };
    futures::future::join_all((0..40).map(upload)).await;
    world.add_image(0, "", &[EXPRESS]).await;
    world.send("DELETE", &format!("/images/{}", digest(1)), Value::Null).await.expect(200);
    assert_eq!(with_lodash(&world).await, 38);
    world.restart();
    assert_eq!(with_lodash(&world).await, 38);

    let lose_it = |head: String| Some(head.replace("/images/", "/lost/"));
    world.seam.tamper(("default#image-index", "head"), lose_it).await;
    assert_eq!(with_lodash(&world).await, 38);
}

#[tokio::test]
async fn a_removed_image_leaves_no_blob() {
    let world = World::new().await;
    world.advise(lodash_advisory("A-1")).await;
    for purls in [&[LODASH][..], &[LODASH, "pkg:npm/lodash@1.0.0"]] {
        world.add_image(1, "", purls).await;
        world.settle().await;
    }
    world.send("DELETE", &format!("/images/{}", digest(1)), Value::Null).await.expect(200);
    world.tick_after(3 * 3600).await;
    assert_eq!(world.blobs("images").len(), 0);
}

#[tokio::test]
async fn an_upload_that_lost_a_race_keeps_its_sbom() {
    let world = World::new().await;
    futures::future::join_all((0..5).map(|_| world.add_image(1, "", &[LODASH]))).await;
    world.tick_after(0).await;
    world.tick_after(3 * 3600).await;
    assert_eq!(world.list("/affected-images?by=pkg:npm/lodash").await.len(), 1);
}

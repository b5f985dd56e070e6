use scanplane_tests::eventually;
use scanplane_tests::http::Client;
use scanplane_tests::images::{EXPRESS, LODASH, digest, lodash_advisory, openvex, sbom};
use serde_json::json;

/// With enough images for the index to be folded, so that each permission is used.
pub async fn an_advisory_opens_a_finding_that_vex_suppresses(api: &Client) {
    let binary = api.with("content-type", "application/octet-stream");
    for image in 0..9 {
        let file = sbom(&[if image == 0 { LODASH } else { EXPRESS }]).to_string();
        binary
            .put_sbom(
                image,
                "repository=shop/api&label=a=b&label=c=d",
                zstd::encode_all(file.as_bytes(), 1).unwrap(),
            )
            .await
            .expect(200);
    }
    assert_eq!(api.image(0).await["labels"], json!({"a": "b", "c": "d"}));
    eventually("the images are evaluated", async || {
        api.list("/images").await.iter().all(|image| image["state"] == "evaluated").then_some(())
    })
    .await;
    let schedule = api
        .create("/scheduler/schedules", json!({"name": "nightly", "when_cron": "0 2 1 1 *"}))
        .await;

    api.advise(lodash_advisory("CVE-1")).await;
    eventually("the finding opens", async || api.open_ids(0).await.pop()).await;
    assert_eq!(api.ended(&api.last_rescan().await).await["stats"]["completed"], 1);
    api.send("POST", "/vex", openvex("CVE-1", &digest(0), "not_affected")).await.expect(200);
    eventually("the finding is suppressed", async || api.findings(0, "suppressed").await.pop())
        .await;
    assert_eq!(api.ended(&api.trigger(&schedule).await).await["stats"]["completed"], 9);
}

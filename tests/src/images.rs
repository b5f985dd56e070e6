//! Small SBOMs and advisories, and the calls that take them.

use serde_json::{Value, json};

use crate::http::{Client, Reply};
use crate::pluck;

pub const LODASH: &str = "pkg:npm/lodash@4.17.20";
pub const EXPRESS: &str = "pkg:npm/express@4.18.0";

pub fn digest(number: usize) -> String {
    format!("sha256:{number:064x}")
}

pub fn sbom(purls: &[impl AsRef<str>]) -> Value {
    let component = |purl: &str| json!({"type": "library", "name": "żółw", "purl": purl});
    json!({"bomFormat": "CycloneDX", "specVersion": "1.6", "version": 1, "components": Vec::from_iter(purls.iter().map(|purl| component(purl.as_ref())))})
}

/// Of high severity, about every version before `fixed`.
pub fn advisory(id: &str, ecosystem: &str, name: &str, fixed: &str) -> Value {
    let range = json!({"type": "ECOSYSTEM", "events": [{"introduced": "0"}, {"fixed": fixed}]});
    json!({
        "id": id, "modified": "2027-01-01T00:00:00Z", "database_specific": {"severity": "HIGH"},
        "affected": [{"package": {"ecosystem": ecosystem, "name": name}, "ranges": [range]}],
    })
}

pub fn lodash_advisory(id: &str) -> Value {
    advisory(id, "npm", "lodash", "4.17.21")
}

/// `document`, with these fields replaced.
pub fn with(mut document: Value, fields: Value) -> Value {
    document.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    document
}

pub fn openvex(vulnerability: &str, product: &str, status: &str) -> Value {
    json!({"statements": [{"vulnerability": {"name": vulnerability}, "products": [{"@id": product}], "status": status}]})
}

impl Client {
    pub async fn put_sbom(&self, image: usize, query: &str, file: impl Into<Vec<u8>>) -> Reply {
        self.send_bytes(
            "PUT",
            &format!("/api/v1/images/{}/sbom?{query}", digest(image)),
            file.into(),
        )
        .await
    }

    pub async fn add_image(&self, image: usize, query: &str, purls: &[&str]) -> Value {
        self.put_sbom(image, query, sbom(purls).to_string()).await.expect(200)
    }

    pub async fn image(&self, image: usize) -> Value {
        self.get(&format!("/images/{}", digest(image))).await
    }

    pub async fn advise(&self, records: Value) -> Value {
        self.send("POST", "/advisories", records).await.expect(200)
    }

    pub async fn findings(&self, image: usize, status: &str) -> Vec<Value> {
        self.list(&format!("/images/{}/findings?status={status}", digest(image))).await
    }

    pub async fn open_ids(&self, image: usize) -> Vec<String> {
        pluck(&self.findings(image, "open").await, "id").into_iter().map(str::to_owned).collect()
    }

    pub async fn rescan(&self, request: Value) -> Value {
        self.send("POST", "/scheduler/run", request).await.expect(202)
    }

    pub async fn last_rescan(&self) -> Value {
        self.get("/scheduler/runs?limit=1").await["items"][0].take()
    }

    pub async fn impact(&self, request: Value) -> Value {
        self.send("POST", "/scheduler/preview/impact", request).await.expect(200)
    }
}

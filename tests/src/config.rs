//! A config set, and the calls that take it.

use serde_json::{Value, json};

use crate::http::{Client, Reply};
use crate::id;

/// A set, as one caller works on it.
#[derive(Clone)]
pub struct Set {
    pub api: Client,
    pub name: String,
}

impl Client {
    /// A new set, with these keys and values in its draft.
    pub async fn config_set(&self, name: &str, items: Value) -> Set {
        self.create("/config-sets", json!({"name": name, "app_id": "shop"})).await;
        let set = self.on_set(name);
        set.put(items).await;
        set
    }

    pub fn on_set(&self, name: &str) -> Set {
        Set { api: self.clone(), name: name.to_owned() }
    }

    /// A client with a new key of this tenant, for `subject`.
    pub async fn person(&self, subject: &str, roles: &[&str]) -> Self {
        let key = self
            .create("/api-keys", json!({"name": subject, "subject": subject, "roles": roles}))
            .await;
        self.token(key["token"].as_str().unwrap())
    }

    pub async fn vote(&self, deployment: &Value, verb: &str) -> Reply {
        self.act("approvals", &json!({"id": deployment["approval_id"]}), verb).await
    }

    /// Has as many others approve as it takes, and returns the deployment as it then is.
    pub async fn get_approved(&self, deployment: &Value) -> Value {
        let mut deployment = deployment.clone();
        while deployment["status"] == "awaiting_approval" {
            let subject = format!("approver-{}", deployment["votes"].as_array().unwrap().len());
            let approver = self.person(&subject, &["approver"]).await;
            deployment =
                approver.vote(&deployment, "approve").await.expect(200)["deployment"].take();
        }
        deployment
    }

    pub async fn deployment(&self, deployment: &Value) -> Value {
        self.get(&format!("/deployments/{}", id(deployment))).await
    }
}

pub fn upserts(items: Value) -> Value {
    let upsert = |(key, value)| json!({"key": key, "value": value});
    json!({"upserts": Value::from_iter(items.as_object().unwrap().iter().map(upsert))})
}

impl Set {
    pub fn by(&self, api: &Client) -> Self {
        api.on_set(&self.name)
    }

    pub fn path(&self, rest: &str) -> String {
        format!("/config-sets/{}{rest}", self.name)
    }

    pub async fn send(&self, method: &str, rest: &str, body: Value) -> Reply {
        self.api.send(method, &self.path(rest), body).await
    }

    pub async fn get(&self, rest: &str) -> Value {
        self.api.get(&self.path(rest)).await
    }

    pub async fn put(&self, items: Value) {
        self.send("POST", "/items:batch", upserts(items)).await.expect(200);
    }

    pub async fn draft(&self) -> Value {
        self.get("/snapshots/draft/content").await
    }

    pub async fn snapshot(&self) -> Value {
        let reply = self.send("POST", "/snapshots", json!({})).await;
        assert!(reply.status < 300, "{}", reply.body);
        reply.body
    }

    /// Freezes the draft and asks for it to go out. `request` lacks only the snapshot.
    pub async fn deploy(&self, mut request: Value) -> Reply {
        request["snapshot_id"] = self.snapshot().await["id"].take();
        self.api.send("POST", "/deployments", request).await
    }

    pub async fn publish(&self, environment: &str) -> Value {
        self.deploy(json!({"environment": environment})).await.expect(202)
    }

    /// Puts `items` into the draft, and sees them live.
    pub async fn release(&self, environment: &str, items: Value) -> Value {
        self.put(items).await;
        let deployment = self.api.get_approved(&self.publish(environment).await).await;
        assert_eq!(deployment["status"], "succeeded");
        deployment
    }

    pub async fn roll_back(&self, environment: &str, to: &str) -> Reply {
        self.send("POST", "/rollback", json!({"to": to, "environment": environment})).await
    }

    pub async fn policy(&self, policy: Value) -> Value {
        self.send("POST", "/policies", policy).await.expect(201)
    }

    pub async fn ask(&self, query: &str) -> Reply {
        self.api.send("GET", &format!("/resolve?set={}&{query}", self.name), Value::Null).await
    }

    pub async fn resolve(&self, query: &str) -> Value {
        self.ask(query).await.expect(200)
    }
}

use scanplane_tests::console::Visitor;
use scanplane_tests::id;
use scanplane_tests::packs::PackSigner;
use scanplane_tests::world::World;
use serde_json::{Value, json};

const SOON: &str = "2027-01-04T10:00:00Z";

/// Who has access, and what governs all sets.
pub struct AccessObjects {
    signer: PackSigner,
    session: Value,
    pack: Value,
    set: Value,
    delegation: Value,
    approvals: [Value; 2],
    window: Value,
}

impl AccessObjects {
    pub fn settings(signer: &PackSigner) -> String {
        let issuer = "name = 'corp'\nissuer = 'http://127.0.0.1:1'\naudience = 'scanplane'";
        format!("{}\n[[issuers]]\n{issuer}", signer.settings())
    }

    pub async fn made_in(world: &World, signer: PackSigner) -> Self {
        Visitor::sign_in(world, &world.issue("viewer").await).await;
        let set = world.config_set("delegated", json!({})).await;
        let ask = async |value| {
            set.put(json!({"a": value})).await;
            json!({"id": set.publish("prod").await["approval_id"]})
        };
        let window = json!({"set": "delegated", "environment": "prod", "ticket": "T-1"});
        Self {
            signer,
            session: world.list("/sessions").await.remove(0),
            pack: json!({"id": "house-rules"}),
            approvals: [ask(1).await, ask(2).await],
            set: set.get("").await,
            delegation: world.member("approver").await.create("/delegations", delegation()).await,
            window: world.create("/break-glass-windows", window).await,
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &Value> {
        [&self.session, &self.pack, &self.set, &self.delegation, &self.window].into_iter()
    }

    /// `None` if the route is about something else.
    pub fn request(&self, method: &str, path: &str) -> Option<(String, Value)> {
        let pack = |name: &str, tenant: Option<&str>| {
            let policies = [json!({"kind": "rule", "effect": "deny", "expression": "false"})];
            let pack = json!({"name": name, "version": 1, "tenant": tenant, "policies": policies});
            self.signer.bundle(&pack)
        };
        let (object, body) = match path.split('/').nth(1).unwrap() {
            "identity-mappings" => {
                let grants = [json!({"permission": "tenant.admin"})];
                ("platform", json!({"issuer": "corp", "group": "platform", "grants": grants}))
            }
            "sessions" => (id(&self.session), Value::Null),
            "access-settings" => ("", json!({})),
            "environments" => ("", json!({"environments": []})),
            "pack-signers" => ("", json!({"signers": {}})),
            "policy-packs" => (id(&self.pack), pack(id(&self.pack), Some("default"))),
            "shared-policy-packs" => ("baseline", pack("baseline", None)),
            "delegations" if path.contains("{key}") => (id(&self.delegation), json!({})),
            "delegations" => (id(&self.delegation), delegation()),
            "break-glass-windows" => {
                let window = json!({"set": id(&self.set), "environment": "prod", "ticket": "T-2"});
                (id(&self.window), window)
            }
            _ => return None,
        };
        let approval = id(&self.approvals[usize::from(!path.ends_with("reject"))]);
        let body = if ["GET", "DELETE"].contains(&method) { Value::Null } else { body };
        Some((path.replace("{id}", object).replace("{key}", approval), body))
    }
}

fn delegation() -> Value {
    json!({"delegated_to": "viewer", "ticket": "T-3", "expires_at": SOON})
}

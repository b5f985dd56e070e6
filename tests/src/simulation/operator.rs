//! People who set things up, and then meddle while everything else goes on.

use scanplane_platform::{Actor, Error, IfMatch, tenants};
use scanplane_scans::catalog::Catalog;
use scanplane_scans::{Scans, changes, runs};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::SharedState;
use super::shadow::text;
use crate::http::{every, target};
use crate::organization;
use crate::world::{A, B, CATEGORIES, EU, US};

pub struct Operator<'a> {
    pub stage: &'a SharedState,
    pub scans: &'a Scans,
    pub catalog: &'a Catalog,
}

pub fn from<T: DeserializeOwned>(value: &Value) -> T {
    serde_json::from_value(value.clone()).unwrap()
}

pub fn actor(record: &Value) -> Actor {
    Actor::operator(from(&record["tenant_id"]), "operator")
}

impl Operator<'_> {
    pub async fn set_up(&self) {
        let faults = &self.stage.faults;
        for tenant in &["one", "two"][..1 + usize::from(faults.below(4) == 0)] {
            let actor = actor(&json!({"tenant_id": tenant}));
            let new = json!({"id": tenant, "max_concurrent_scans": 1 + faults.below(3)});
            tenants::create(&self.scans.platform, &actor, from(&new)).await.unwrap();
            // Only a run of more than 96 tasks has a task that sends the next.
            let wide: Vec<_> = (0..9).map(|number| format!("10000000000{number}")).collect();
            let (targets, scopes) = match faults.below(100) {
                0 => (
                    wide.iter().map(|account| target(account)).collect(),
                    vec![(json!(wide), &CATEGORIES[..])],
                ),
                1..25 => (vec![organization::entry()], vec![(json!(["all"]), &["sns"][..])]),
                _ => (
                    vec![target(A), target(B)],
                    vec![(json!([A, B]), &["sns"][..]), (json!([A]), &["iam", "ecr"])],
                ),
            };
            let new = json!({"connector_kind": "aws", "display_name": "estate", "source_system_targets": targets});
            let instance = json!(self.catalog.create_instance(&actor, from(&new)).await.unwrap());
            for (accounts, categories) in scopes {
                self.create_scope(&instance, accounts, categories).await.unwrap();
            }
        }
    }

    async fn create_scope(
        &self,
        instance: &Value,
        accounts: Value,
        categories: &[&str],
    ) -> Result<(), Error> {
        let interval = if categories.len() > 2 {
            86_400
        } else {
            self.stage.faults.one_of([60, 120, 600]).unwrap()
        };
        let new = json!({
            "instance_id": instance["id"], "display_name": categories.join(" "), "service_categories": categories,
            "scope_keys": {"account_ids": accounts, "regions": self.regions()},
            "schedule": every(interval), "budget": self.budget(),
        });
        self.catalog.create_scope(&actor(instance), from(&new)).await.map(drop)
    }

    fn regions(&self) -> Value {
        self.stage
            .faults
            .one_of([json!([US]), json!([US]), json!([US, EU]), json!(["all"])])
            .unwrap()
    }

    /// A run with the long budget has no excuse to time out.
    fn budget(&self) -> Value {
        let faults = &self.stage.faults;
        json!({
            "max_runtime_seconds": faults.one_of([45, 3600, 3600]),
            "max_concurrent_runs": faults.one_of([1, 1, 2]),
            "cooldown_after_failure_seconds": faults.one_of([0, 60]),
        })
    }

    /// Does one thing, to records that may have changed since they were looked at.
    pub async fn meddle(&self) -> Result<(), Error> {
        let Self { stage, scans, catalog } = *self;
        let (faults, platform, any) = (&stage.faults, &scans.platform, &IfMatch::Any);
        let (scope, instance, run) = {
            let shadow = stage.shadow();
            let scope = faults.one_of(shadow.all("scopes")).unwrap();
            let own = || shadow.all("runs").filter(|run| run["scope_id"] == scope["id"]);
            let run = own().find(|run| run["outcome"].is_null()).or(own().last()).cloned();
            (
                scope.clone(),
                shadow
                    .get(text(&scope["tenant_id"]), "instances", text(&scope["instance_id"]))
                    .clone(),
                run,
            )
        };
        let (actor, scope_id, instance_id) =
            (&actor(&scope), &from(&scope["id"]), &from(&instance["id"]));
        let edit = async |patch: Value| {
            catalog.update_scope(actor, scope_id, any, from(&patch)).await.map(drop)
        };
        let retarget = async |targets: Value| {
            catalog
                .update_instance(
                    actor,
                    instance_id,
                    any,
                    from(&json!({"source_system_targets": targets})),
                )
                .await
                .map(drop)
        };
        match (faults.below(24), run) {
            (0..3, Some(run)) => runs::cancel(platform, actor, &from(&run["id"])).await.map(drop),
            (3..5, Some(run)) => runs::release_deletions(platform, actor, &from(&run["id"])).await.map(drop),
            (0..9, _) => runs::trigger(scans, actor, from(&json!({"scope_id": scope["id"]}))).await.map(drop),
            (9, _) => catalog.pause_scope(actor, scope_id, any).await.map(drop),
            (10, _) => catalog.resume_scope(actor, scope_id, any).await.map(drop),
            (11, _) => edit(json!({"budget": self.budget()})).await,
            (12..14, _) => edit(json!({"scope_keys": {"account_ids": [faults.one_of([A, B])], "regions": self.regions()}})).await,
            (14, _) => edit(json!({"service_categories": faults.one_of([&["sns"][..], &["iam"], &["ecr", "s3"]])})).await,
            (15, _) => catalog.archive_scope(actor, scope_id, any).await.map(drop),
            (16, _) => self.create_scope(&instance, json!([B]), &[faults.one_of(["sns", "iam"]).unwrap()]).await,
            (17, _) => retarget(json!([target(A)])).await,
            (18, _) => retarget(json!([target(A), target(B)])).await,
            (19, _) if faults.below(3) == 0 => catalog.archive_instance(actor, instance_id, any).await.map(drop),
            (19, _) => catalog.pause_instance(actor, instance_id, any).await.map(drop),
            (20, _) => catalog.resume_instance(actor, instance_id, any).await.map(drop),
            _ => {
                let event = json!({"account": A, "region": US, "detail": {"eventSource": "sns.amazonaws.com"}});
                changes::note(catalog, &actor.tenant, &from(&json!({"connector_kind": "aws", "event": event}))).await.map(drop)
            }
        }
    }
}

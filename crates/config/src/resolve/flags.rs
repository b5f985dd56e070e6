//! Evaluating the flags that a reader gets.

use std::sync::Arc;

use scanplane_platform::{Error, TenantId};
use serde_json::{Map, Value};

use super::{Origin, Question};
use crate::Config;
use crate::content::FEATURES;
use crate::flags::{Evaluation, Flags};
use crate::ids::{Environment, SetRef};
use crate::room::aside;

impl Config {
    /// All flags, or `only` one. The context's `service` and `instance` choose overlays and canaries.
    pub async fn evaluate_flags(
        &self,
        tenant: &TenantId,
        (set, env): (SetRef, Environment),
        only: Option<String>,
        context: Map<String, Value>,
    ) -> Result<Vec<Evaluation>, Error> {
        let text = |field| context.get(field).and_then(Value::as_str).map(str::to_owned);
        let question = Question {
            env: Some(env),
            service: text("service"),
            instance: text("instance"),
            ..Question::about(set)
        };
        let found = self.find(tenant, &question).await?;
        let read = async {
            let found = found.clone();
            aside(move || Arc::new(Flags::read(found.layers().value_at(&[FEATURES]).as_ref())))
                .await
        };
        let flags = self.warm.flags.get_or_insert_async(&found.recipe, read).await?;
        let Origin { version, is_stale, .. } = found.origin;
        let metadata = [("version", version.to_string().into()), ("stale", is_stale.into())].into();
        Ok(aside(move || flags.evaluate(only.as_deref(), context, &metadata)).await?)
    }
}

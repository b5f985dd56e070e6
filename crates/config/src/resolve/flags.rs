//! Evaluating the flags that a reader gets.

use scanplane_access::ConfigReader;
use scanplane_platform::prelude::*;

use super::{Origin, ResolveQuery};
use crate::Config;
use crate::blocking::spawn_with_large_stack;
use crate::content::FEATURES;
use crate::flags::{Evaluation, Flags};
use crate::ids::{Environment, SetRef};

impl Config {
    /// All flags, or `only` one. The context's `service` and `instance` choose overlays and canaries.
    pub async fn evaluate_flags(
        &self,
        reader: &ConfigReader,
        (set, env): (SetRef, Environment),
        only: Option<String>,
        context: Map<String, Value>,
    ) -> Result<Vec<Evaluation>> {
        let text = |field| context.get(field).and_then(Value::as_str).map(str::to_owned);
        let question = ResolveQuery {
            env: Some(env),
            service: text("service"),
            instance: text("instance"),
            ..ResolveQuery::about(set)
        };
        let found = self.find(reader, &question).await?;
        let read = async {
            let found = found.clone();
            spawn_with_large_stack(move || {
                Arc::new(Flags::read(found.layers().value_at(&[FEATURES]).as_ref()))
            })
            .await
        };
        let flags = self.caches.flags.get_or_insert_async(&found.render_key, read).await?;
        let Origin { version, is_stale, .. } = found.origin;
        let metadata = [("version", version.to_string().into()), ("stale", is_stale.into())].into();
        Ok(spawn_with_large_stack(move || flags.evaluate(only.as_deref(), context, &metadata))
            .await?)
    }
}

//! The settings document, from SSM.

use anyhow::Context;
use scanplane_app::Settings;

/// A parameter holds at most 8 KB, so `names` may list several, with commas between them. Their
/// values are read as one document, in that order.
pub async fn read_settings(ssm: &aws_sdk_ssm::Client, names: &str) -> anyhow::Result<Settings> {
    let mut parts = Vec::new();
    for name in names.split(',').map(str::trim) {
        let reply = ssm.get_parameter().name(name).send().await;
        let parameter = reply.with_context(|| format!("cannot read {name}"))?.parameter;
        let value = parameter.and_then(|parameter| parameter.value);
        parts.push(value.with_context(|| format!("{name} has no value"))?);
    }
    Ok(Settings::parse(parts.join("\n").as_bytes())?)
}

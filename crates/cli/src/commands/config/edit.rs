//! Changing a draft.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use axum::http::Method;
use scanplane_config::content::overlay::OVERLAYS;
use scanplane_config::draft::ItemView;
use scanplane_config::files::{FileFormat, MAX_FILE_BYTES, read_typed_for};
use scanplane_config::ids::{ItemKey, SetRef, is_key_part};
use scanplane_config::import::{ConflictSide, ImportAction, ImportPlan};
use scanplane_core::input::decode_text;
use serde_json::{Value, json};

use super::location::SetLocation;
use super::{path_of, segment};
use crate::client::Client;
use crate::commands::{UsageError, read_upload};
use crate::terminal::{inert, note, print_plan, print_warnings, say};

#[derive(clap::Args)]
#[group(multiple = false)]
struct Layer {
    /// Only for this environment
    #[arg(long, visible_alias = "environment", value_parser = overlay_name)]
    env: Option<String>,
    /// Only for this service
    #[arg(long, value_parser = overlay_name)]
    service: Option<String>,
    /// Only for this instance of a service
    #[arg(long, value_parser = overlay_name)]
    instance: Option<String>,
}

/// With a slash, the rest of it would become part of the key in another's overlay.
fn overlay_name(text: &str) -> Result<String, &'static str> {
    match is_key_part(text) {
        true => Ok(text.to_owned()),
        false => Err("an overlay's name cannot be empty, `.` or `..`, or have a `/`"),
    }
}

impl Layer {
    fn prefix(&self) -> Option<String> {
        let layers =
            [("environment", &self.env), ("service", &self.service), ("instance", &self.instance)];
        layers
            .into_iter()
            .find_map(|(kind, name)| Some(format!("{OVERLAYS}/{kind}/{}", name.as_ref()?)))
    }

    fn holding(&self, key: &ItemKey) -> String {
        self.prefix().map_or_else(|| key.to_string(), |prefix| format!("{prefix}/{key}"))
    }
}

#[derive(clap::Args)]
pub struct ItemLocation {
    set: SetRef,
    /// Such as db/pool_size
    key: ItemKey,
    #[command(flatten)]
    layer: Layer,
}

impl ItemLocation {
    fn path(&self) -> String {
        let parts = Vec::from_iter(self.layer.holding(&self.key).split('/').map(segment));
        path_of(&self.set, &format!("/items/{}", parts.join("/")))
    }

    pub async fn delete(self, client: &Client) -> anyhow::Result<ExitCode> {
        let gone: ItemView = client.call(Method::DELETE, &self.path(), Value::Null).await?;
        client.show(&gone, |gone| say(inert(&format!("{} is out of the draft.", gone.key))))
    }
}

#[derive(clap::Args)]
pub struct Put {
    #[command(flatten)]
    place: ItemLocation,
    /// JSON, or else text. 1.10 and 01234 are text
    #[arg(allow_negative_numbers = true)]
    value: String,
    /// Take the value as text, whatever it looks like
    #[arg(long)]
    string: bool,
    /// From now on, allow only a kvref:// reference here
    #[arg(long)]
    secret: bool,
}

impl Put {
    pub async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        let value = match self.string {
            true => self.value.into(),
            false => read_typed_for(self.place.key.as_str(), &self.value).map_err(|cause| {
                UsageError(format!("the value {cause}; pass --string for text"))
            })?,
        };
        let body = json!({"value": value, "is_secret": self.secret.then_some(true)});
        let put: ItemView = client.call(Method::PUT, &self.place.path(), body).await?;
        client.show(&put, |put| {
            print_warnings(&put.warnings);
            say(inert(&format!("{} is {} in the draft.", put.key, put.item.value)))
        })
    }
}

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 applied or planned, 3 if the plan has conflicts.")]
pub struct Import {
    set: SetRef,
    /// Or - for standard input
    file: PathBuf,
    /// What the next import is compared with. Needed for standard input [default: the file's path]
    #[arg(long, value_name = "NAME", required_if_eq("file", "-"))]
    source: Option<String>,
    /// json, yaml, toml or env [default: as the source's name ends]
    #[arg(long)]
    format: Option<FileFormat>,
    /// The key that the file's keys go under
    #[arg(long, value_name = "KEY")]
    prefix: Option<ItemKey>,
    #[command(flatten)]
    layer: Layer,
    /// Who wins where both have changed: file or draft
    #[arg(long, value_name = "SIDE")]
    prefer: Option<ConflictSide>,
    /// Print the plan, and change nothing
    #[arg(long)]
    dry_run: bool,
}

impl Import {
    pub async fn run(self, client: &Client) -> anyhow::Result<ExitCode> {
        let unusable = || format!("cannot import {}", self.file.display());
        let bytes = read_upload(&self.file, MAX_FILE_BYTES)?;
        let content = decode_text(&bytes).map_err(anyhow::Error::msg).with_context(unusable)?;
        let location = match self.source {
            Some(_) => SetLocation::default(),
            None => SetLocation::of(&self.file).with_context(unusable)?,
        };
        let mut request = json!({
            "source": self.source.as_deref().map_or_else(|| self.file.file_name().unwrap_or_default().to_string_lossy(), Into::into),
            "path": location.path,
            "folder": location.folder,
            "content": content,
            "format": self.format,
            "prefix": self.prefix.as_ref().map(|key| self.layer.holding(key)).or_else(|| self.layer.prefix()),
            "prefer": self.prefer,
        });
        let path = path_of(&self.set, "/imports");
        let mut send = async |client: &Client, dry_run: bool| {
            request["dry_run"] = dry_run.into();
            client
                .upload::<ImportPlan>(Method::POST, &path, request.to_string().into())
                .await
                .with_context(unusable)
        };

        let mut plan = send(client, true).await?;
        let has_conflicts = plan.steps.iter().any(|step| step.action == ImportAction::Conflict);
        if !self.dry_run && !has_conflicts {
            plan = send(&client.if_match(plan.version.to_etag()), false).await?;
        }
        client.show(&plan, print_plan)?;
        if has_conflicts {
            note("Both the file and the draft have changed; pass --prefer file or --prefer draft.");
        }
        Ok(ExitCode::from(if has_conflicts { 3 } else { 0 }))
    }
}

//! Changing an instance, which deletes the entities of any target that it loses.

use scanplane_scans::catalog::{InstanceView, Removal};

use super::{InstanceArg, InstanceArgs};
use crate::client::until_saved;
use crate::commands::flags::{json_value, word};
use crate::commands::prelude::*;

const TARGETS_NAMED: usize = 20;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    which: InstanceArg,
    #[arg(long, visible_alias = "name", value_name = "NAME")]
    display_name: Option<String>,
    #[command(flatten)]
    details: InstanceArgs,
    /// Add a target, or replace the one with its id, and keep the others. Repeat it for more
    #[arg(long, value_name = "JSON", value_parser = json_value, conflicts_with_all = ["targets", "organization"])]
    add_target: Vec<Value>,
    /// Remove these targets, such as AWS accounts, and delete their entities
    #[arg(long, value_delimiter = ',', value_name = "ID,ID", value_parser = word, conflicts_with_all = ["targets", "organization"])]
    remove_target: Vec<String>,
    /// Do not ask before deleting. Without a terminal, nothing is asked anyway
    #[arg(long, short)]
    yes: bool,
}

impl Args {
    pub async fn run(self, client: &Client) -> Result<ExitCode> {
        let Self { which, display_name, details, add_target, remove_target, yes } = self;
        let id = client.instance_id(&which.instance).await?;
        let asks = !yes && terminal::can_ask();
        let (given, mut is_first_read) = (details.into_patch(display_name), true);
        let update = async || {
            let old = client.call(GET_INSTANCE, &id).await?;
            // On a later read, this command itself may be what removed them.
            if std::mem::take(&mut is_first_read) {
                require_targets(&old, &remove_target)?;
            }
            let mut patch = given.clone();
            if !add_target.is_empty() || !remove_target.is_empty() {
                patch.source_system_targets =
                    edited_targets(&old, &add_target, &remove_target).into();
            }
            if asks && patch.source_system_targets.is_some() {
                confirm(&client.call(PREVIEW_REMOVAL, (&id, &patch)).await?)?;
            }
            client.call(UPDATE_INSTANCE, (&id, Some(old.version), &patch)).await
        };
        let instance = until_saved(update).await?;
        if let Some(removal) = &instance.removal {
            describe(removal, ["Removed", "Narrowed", "Archived"]);
        }
        client.show(&instance, super::print)
    }
}

fn id_of<'a>(instance: &InstanceView, target: &'a Value) -> Option<&'a str> {
    target[if instance.connector_kind.as_str() == "aws" { "account_id" } else { "id" }].as_str()
}

fn require_targets(instance: &InstanceView, ids: &[String]) -> Result<()> {
    let targets = &instance.source_system_targets;
    match ids.iter().find(|id| targets.iter().all(|own| id_of(instance, own) != Some(id.as_str())))
    {
        Some(id) => bail!(
            "the instance lists no target `{id}`; see `scanplane instance show {}`",
            instance.id
        ),
        None => Ok(()),
    }
}

fn edited_targets(instance: &InstanceView, added: &[Value], removed: &[String]) -> Vec<Value> {
    let mut targets = instance.source_system_targets.clone();
    targets.retain(|own| removed.iter().all(|id| id_of(instance, own) != Some(id.as_str())));
    for new in added {
        match targets.iter_mut().find(|own| id_of(instance, own) == id_of(instance, new)) {
            Some(own) => *own = new.clone(),
            None => targets.push(new.clone()),
        }
    }
    targets
}

fn confirm(removal: &Removal) -> Result<()> {
    if removal.targets.is_empty() {
        return Ok(());
    }
    describe(removal, ["This removes", "It narrows", "It archives"]);
    terminal::confirm()
}

fn describe(removal: &Removal, [removes, narrows, archives]: [&str; 3]) {
    let entities = |number| count(number, "entity", "entities");
    let targets = count(removal.targets.len(), "target", "targets");
    note(format_args!("{removes} {targets} and {}:", entities(removal.targets.values().sum())));
    for (target, number) in removal.targets.iter().take(TARGETS_NAMED) {
        note(format_args!("  {target}: {}", entities(*number)));
    }
    if removal.targets.len() > TARGETS_NAMED {
        note(format_args!("  and {} more", removal.targets.len() - TARGETS_NAMED));
    }
    for (verb, names) in [(narrows, &removal.narrowed_scopes), (archives, &removal.archived_scopes)]
    {
        if !names.is_empty() {
            let scopes = count(names.len(), "scope", "scopes");
            note(format_args!("{verb} {scopes}: {}", inert(&names.join(", "))));
        }
    }
}

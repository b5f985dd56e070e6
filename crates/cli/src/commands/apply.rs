use anyhow::anyhow;
use console::style;
use scanplane_core::input::excerpt;
use scanplane_scans::catalog::{ApplyAction, ApplyStep, ManifestApplied};

use super::flags::joined;
use crate::commands::prelude::*;
use crate::manifest::{self, ManifestFile};

#[derive(clap::Args)]
pub struct Args {
    /// The manifest, as YAML or JSON; - is standard input
    #[arg(short, long)]
    file: PathBuf,
    /// Show the plan, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Archive what the file no longer lists, and let it remove targets with their entities
    #[arg(long)]
    prune: bool,
}

impl ClientCommand for Args {
    fn may_create(&self, _: &TenantId) -> bool {
        true
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        let name = self.file.display().to_string();
        let bytes = super::read_input(&self.file, manifest::MAX_FILE_BYTES)?;
        let refuse = |mistakes: Vec<String>| {
            let lines: Vec<_> =
                mistakes.iter().map(|mistake| format!("  {}", inert(mistake))).collect();
            anyhow!("nothing was applied, because of {name}:\n{}", lines.join("\n"))
        };
        let manifest = ManifestFile::parse(&bytes).map_err(|mistake| refuse(vec![mistake]))?;
        let mut body = manifest.document.clone();
        (body["dry_run"], body["prune"]) = (self.dry_run.into(), self.prune.into());

        let applied = client.call(APPLY_MANIFEST, Unvalidated(body)).await.map_err(|error| {
            match refusal(&error).and_then(|problem| problem.violations.as_ref()) {
                Some(violations) => {
                    refuse(violations.iter().map(|one| manifest.locate(one)).collect())
                }
                None => error,
            }
        });
        let applied: ManifestApplied = applied?;
        for ApplyStep { scope, warnings, .. } in &applied.steps {
            let scope = scope.as_deref().unwrap_or_default();
            warnings
                .iter()
                .for_each(|warning| note(inert(&format!("warning: {scope}: {warning}"))));
        }
        client.show(&applied, print)
    }
}

fn print(ManifestApplied { dry_run, steps }: &ManifestApplied) {
    steps.iter().for_each(print_step);
    let count = |action| steps.iter().filter(|step| step.action == action).count();
    let [created, updated, archived, unchanged] =
        [ApplyAction::Create, ApplyAction::Update, ApplyAction::Archive, ApplyAction::Unchanged]
            .map(count);
    say(match dry_run {
        true => format!(
            "Plan: {created} to create, {updated} to update, {archived} to archive, {unchanged} unchanged. Nothing was applied."
        ),
        false => format!(
            "Applied: {created} created, {updated} updated, {archived} archived, {unchanged} unchanged."
        ),
    });
}

fn print_step(step: &ApplyStep) {
    let (verb, remark) = match step.action {
        ApplyAction::Create => (style("+ create ").green(), ""),
        ApplyAction::Update => (style("~ update ").yellow(), ""),
        ApplyAction::Archive => (style("- archive").red(), ""),
        ApplyAction::Unlisted => {
            (style("? keep   ").dim(), " (not in the file; --prune would archive it)")
        }
        ApplyAction::Unchanged => return,
    };
    match &step.scope {
        None => say(format_args!("{verb} instance {}{remark}", inert(&step.instance))),
        Some(scope) => say(format_args!(
            "{verb} scope    {} › {}{remark}",
            inert(&step.instance),
            inert(scope)
        )),
    }
    for (field, change) in &step.changes {
        print_change(field, &change["from"], &change["to"]);
    }
    if !step.removed_targets.is_empty() {
        say(format_args!(
            "    {} {}",
            style("deletes the entities of").red(),
            joined(&step.removed_targets)
        ));
    }
}

/// Only the parts that differ.
fn print_change(path: &str, from: &Value, to: &Value) {
    let line = |change: String| say(inert(&format!("    {path}: {change}")));
    let brief = |value: &Value| excerpt(&value.to_string(), 200);
    match (from, to) {
        _ if from == to => {}
        _ if from.get("blob").or(to.get("blob")).is_some() => {
            line("a long list changes".to_owned())
        }
        (Value::Object(old), Value::Object(new)) => {
            for name in old.keys().chain(new.keys().filter(|name| !old.contains_key(*name))) {
                print_change(&format!("{path}.{name}"), &from[name], &to[name]);
            }
        }
        (Value::Array(old), Value::Array(new))
            if old.len() != new.len() || old.iter().any(|item| !new.contains(item)) =>
        {
            old.iter()
                .filter(|item| !new.contains(item))
                .for_each(|item| line(format!("- {}", brief(item))));
            new.iter()
                .filter(|item| !old.contains(item))
                .for_each(|item| line(format!("+ {}", brief(item))));
        }
        _ => line(format!("{} → {}", brief(from), brief(to))),
    }
}

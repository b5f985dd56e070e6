use scanplane_api::messages::{CoverageQuery, EntityPage};
use scanplane_core::coverage::Covered;
use scanplane_core::input::{excerpt, joined};
use scanplane_core::wording::number;
use scanplane_inventory::EntityView;
use scanplane_scans::catalog::{PruneRequest, Pruned};
use scanplane_scans::model::EntityType;
use serde::Serialize;

use super::export::{Format, export};
use crate::commands::prelude::*;
use crate::terminal::warn_of_gaps;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the entities that match
    #[command(visible_alias = "list")]
    Search {
        #[command(flatten)]
        filter: Filter,
        /// The most to show
        #[arg(long, default_value = "50")]
        limit: NonZeroUsize,
    },
    /// Write every entity that matches to standard output
    Export {
        #[command(flatten)]
        filter: Filter,
        #[arg(long, default_value = "jsonl")]
        format: Format,
    },
    /// List the categories and types of entity, or one type's attributes
    Types {
        /// Such as aws_security_group
        #[arg(value_name = "TYPE")]
        name: Option<String>,
        #[arg(long)]
        category: Option<String>,
    },
    /// Remove an instance's entities that no scope scans any longer
    Prune {
        /// The instance's name or id
        #[arg(long)]
        instance: String,
        /// Only say what would be removed
        #[arg(long)]
        dry_run: bool,
        /// Do not ask first. Without a terminal, nothing is asked anyway
        #[arg(long, short)]
        yes: bool,
    },
}

#[derive(clap::Args, Serialize)]
pub struct Filter {
    /// Part of an id or a name, in any case
    #[serde(rename = "q")]
    text: Option<String>,
    /// The instance's name or id
    #[arg(long)]
    #[serde(skip)]
    instance: Option<String>,
    #[arg(long = "account", visible_alias = "account-id", value_name = "ID")]
    account_id: Option<String>,
    #[arg(long)]
    category: Option<String>,
    #[arg(long)]
    region: Option<String>,
    /// Such as aws_s3_bucket
    #[arg(long = "type", value_name = "TYPE")]
    #[serde(rename = "type")]
    entity_type: Option<String>,
    /// The entity's whole id
    #[arg(long)]
    id: Option<String>,
}

impl Filter {
    async fn query(&self, client: &Client) -> Result<Value> {
        let mut query = json!(self);
        query["instance_id"] = json!(client.instance_id_if(self.instance.as_deref()).await?);
        Ok(query)
    }
}

impl ClientCommand for Command {
    fn lists_by(&self) -> Option<Permission> {
        matches!(self, Self::Search { .. } | Self::Export { .. })
            .then_some(Permission::InventoryRead)
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        match self {
            Self::Search { filter, limit } => {
                let found = find(client, filter.query(client).await?, limit.get()).await?;
                client.show(&found, |Covered { answer: found, coverage }| {
                    if found.items.is_empty() {
                        let searched = coverage.checked + coverage.unchecked;
                        note(format_args!("No entity matches, among {}.", number(searched)));
                    } else {
                        terminal::print_entities(&found.items, Timestamp::now());
                    }
                    if found.next_cursor.is_some() {
                        note("There may be more: raise --limit, or use `scanplane entity export`.");
                    }
                    warn_of_gaps(coverage);
                })
            }
            Self::Export { filter, format } => {
                let columns = [
                    "id",
                    "type",
                    "name",
                    "category",
                    "account_id",
                    "region",
                    "source_connector_id",
                    "last_scanned_at",
                    "stale",
                    "deletion_held",
                    "attributes",
                    "relationships",
                    "activity",
                    "unknown",
                ];
                let query = filter.query(client).await?;
                let exported =
                    export(client, SEARCH_ENTITIES, query.clone(), format, &columns).await?;
                warn_of_gaps(&coverage_of(client, &query).await?);
                Ok(exported)
            }
            Self::Types { name, category } => {
                let query = Unvalidated(json!({"type": name, "category": category}));
                let types = client.list(LIST_ENTITY_TYPES, query, None).await?;
                client.show(&types, |types| match &types.items[..] {
                    [one] if name.is_some() => print_type(one),
                    all => print_types(all),
                })
            }
            Self::Prune { instance, dry_run, yes } => {
                let id = client.instance_id(&instance).await?;
                let prune = async |dry_run| {
                    client.call(PRUNE_ENTITIES, (&id, &PruneRequest { dry_run })).await
                };
                if !dry_run && !yes && terminal::can_ask() {
                    let doomed = prune(true).await?;
                    if doomed.entities > 0 {
                        print_pruned("This removes", &doomed);
                        terminal::confirm()?;
                    }
                }
                let verb = if dry_run { "Would remove" } else { "Removed" };
                client.show(&prune(dry_run).await?, |pruned| print_pruned(verb, pruned))
            }
        }
    }
}

fn print_types(types: &[EntityType]) {
    let row = |own: &EntityType| {
        [own.category.to_string(), own.name.clone(), excerpt(&own.description, 70)]
    };
    let mut rows = Vec::from_iter(types.iter().map(row));
    rows.sort();
    print_table(["CATEGORY", "TYPE", "DESCRIPTION"], rows);
}

fn print_type(
    EntityType { name, category, description, attributes, activity, relationships, .. }: &EntityType,
) {
    say(format_args!("{name}, in the category {category}\n{description}\n"));
    let fields = [("attributes", attributes), ("activity", activity)].into_iter().flat_map(
        |(group, fields)| {
            fields
                .iter()
                .map(move |own| [format!("{group}.{}", own.name), own.attribute_type.to_string()])
        },
    );
    print_table(["FIELD", "TYPE"], fields);
    if !relationships.is_empty() {
        say(format_args!("\nRelationships: {}", joined(relationships)));
    }
}

async fn find(client: &Client, query: Value, limit: usize) -> Result<Covered<Page<EntityView>>> {
    // Only the last page says what was searched.
    let mut of_last_page = None;
    let keep = |reply: &mut EntityPage| {
        of_last_page = reply.coverage.take();
        Ok(())
    };
    let found = client.list_with(SEARCH_ENTITIES, Unvalidated(&query), Some(limit), keep).await?;
    let coverage = match of_last_page {
        Some(coverage) => coverage,
        None => coverage_of(client, &query).await?,
    };
    Ok(Covered { answer: found.page, coverage })
}

async fn coverage_of(client: &Client, query: &Value) -> Result<Coverage> {
    let instance_id = serde_json::from_value(query["instance_id"].clone())?;
    let only = CoverageQuery { instance_id, inventory_only: true };
    Ok(client.call(GET_COVERAGE, &only).await?.coverage)
}

fn print_pruned(verb: &str, pruned: &Pruned) {
    say(format_args!(
        "{verb} {} that no scope scans.",
        count(pruned.entities, "entity", "entities")
    ));
    for (account, categories) in &pruned.accounts {
        let categories = categories.iter().map(|(name, entities)| format!("{entities} of {name}"));
        say(format_args!("  {account}: {}", joined(categories)));
    }
}

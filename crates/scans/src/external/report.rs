//! A connector's report, wrapped into a run whose categories are its source systems.
//!
//! The run is an ordinary one whose tasks already have their results, so its history, changes,
//! errors and health come about as any other's do.

use scanplane_core::{ids, json};
use scanplane_inventory::Category;
use scanplane_platform::prelude::*;

use super::graph::{Edge, Graph, HoldsGraphs, Node};
use super::sync::{self, NormalizedGraph, ScanScope};
use crate::catalog::{Catalog, MAX_SOURCE_SYSTEMS};
use crate::connector::ListingPage;
use crate::executor::{self, Executor};
use crate::message::TaskMessage;
use crate::model::{
    ErrorClass, Fault, Instance, KindName, Run, Scope, Task, TaskId, Trigger, TriggerType,
};
use crate::runs::{self, RunView};
use crate::{Scans, claim, finalizer};

#[derive(Debug, Deserialize, JsonSchema)]
pub struct ConnectorReport {
    connector_kind: KindName,
    source_systems: Vec<SourceSystem>,
    #[serde(default, deserialize_with = "json::bounded")]
    errors: Vec<ReportError>,
}

impl HoldsGraphs for ConnectorReport {
    fn count(&self) -> (usize, usize) {
        let sources = || self.source_systems.iter();
        let nodes = sources().flat_map(|source| &source.nodes).map(Vec::len).sum();
        (nodes, sources().map(|source| source.edges.len()).sum())
    }
}

#[derive(Debug, Deserialize, JsonSchema)]
struct SourceSystem {
    name: String,
    /// May be left out only if the source system has an error.
    nodes: Option<Vec<Node>>,
    #[serde(default)]
    edges: Vec<Edge>,
}

#[derive(Debug, Deserialize, JsonSchema)]
struct ReportError {
    /// Without one, the error is about all of them.
    source_system: Option<String>,
    message: String,
}

#[derive(Debug, Serialize, JsonSchema)]
#[serde(rename = "Wrapped")]
pub struct ReportAccepted {
    /// `null` if the tenant has no active instance of the kind, and the report became a sync.
    pub run_id: Option<RunId>,
    pub sync_id: Option<SyncId>,
    pub run: Option<RunView>,
}

type Results = BTreeMap<Category, Result<ListingPage, Fault>>;

pub async fn wrap(
    scans: &Scans,
    catalog: &Catalog,
    actor: &Actor,
    report: ConnectorReport,
) -> Result<ReportAccepted> {
    let capacity = &scans.platform.capacity;
    let Some(instance) = catalog.newest_active(&actor.tenant, &report.connector_kind).await? else {
        tracing::warn!(tenant = %actor.tenant, kind = %report.connector_kind, "no active instance; the report is a sync");
        let graph = capacity.compute(&actor.tenant, || report.into_graph()).await?;
        let ingested = sync::ingest(scans, catalog, actor, graph).await?;
        return Ok(ReportAccepted { run_id: None, sync_id: Some(ingested.sync.id), run: None });
    };
    let results = capacity.compute(&actor.tenant, || report.into_results()).await?;
    let run = start(scans, catalog, actor, &instance, results).await?;

    // Should this process die here, the planner sends the tasks to the executors.
    let mut executor = Executor { scans: scans.clone(), catalog: catalog.clone() };
    executor.scans.platform.capacity = capacity.inside_request();
    for category in &run.categories {
        let (tenant_id, run_id, task) =
            (run.tenant_id.clone(), run.id.clone(), only_task(category));
        executor
            .execute(
                &TaskMessage { tenant_id, run_id, task, traceparent: None },
                &CancellationToken::new(),
            )
            .await?;
    }
    finalizer::finalize(&scans.platform, &run.tenant_id, &run.id).await?;
    let run = runs::get(&scans.platform, &run.tenant_id, &run.id).await?;
    Ok(ReportAccepted {
        run_id: Some(run.id.clone()),
        sync_id: run.sync_id.clone(),
        run: Some(run),
    })
}

fn only_task(category: &Category) -> TaskId {
    TaskId { category: category.clone(), index: 0 }
}

/// The tasks are written before their run, so that no executor ever finds one without its result.
async fn start(
    scans: &Scans,
    catalog: &Catalog,
    actor: &Actor,
    instance: &Instance,
    results: Results,
) -> Result<Run> {
    let (platform, categories): (_, Vec<_>) = (&scans.platform, results.keys().cloned().collect());
    let limits = claim::limits_of(scans, &actor.tenant).await?;
    let scope = catalog.scope_for_reports(actor, &instance.id, &categories).await?;
    let trigger =
        Trigger { triggered_by_user_id: Some(actor.subject.clone()), ..TriggerType::Report.into() };
    let run = Run { categories, ..Run::of(&scope, trigger, limits, platform.now()) };
    for (category, result) in results {
        let checkpoint = Some(executor::save_result(platform, &run, result).await?);
        let task = Task { checkpoint, ..Task::or_untouched(None, &run, &only_task(&category)) };
        let _ = platform.table.commit([Write::create(&task)]).await?;
    }

    transact(&platform.table, async |tx| {
        let scope = Scope::load(platform, &actor.tenant, &scope.id).await?;
        scope.require_live()?;
        scope.require_room()?;
        let claim =
            claim::start(platform, &scope, (*scope).clone(), &run, limits, Some(actor)).await?;
        claim.require(&tx, limits).map(|()| run.clone())
    })
    .await
}

impl ConnectorReport {
    fn error_of(errors: &[ReportError], name: &str) -> Option<Fault> {
        let error = errors
            .iter()
            .find(|error| error.source_system.as_ref().is_none_or(|own| own == name))?;
        // Only the connector can try again, so this is of a class that we do not retry.
        let remedy = "Look at the connector's own log, and have it send another report.";
        Some(Fault::new(ErrorClass::DataError, "ConnectorReported", &error.message, remedy))
    }

    /// Comes first, because each source system is compared with every error, and its name is
    /// given to each of its nodes.
    fn check_sources(&self) -> Result<(), Violations> {
        if self.source_systems.len() > sync::MAX_CELLS {
            bail_invalid!("source_systems", "are too many; send several reports");
        }
        let mut violations = Violations::default();
        for (index, source) in self.source_systems.iter().enumerate() {
            violations.check_name(&format!("source_systems[{index}].name"), &source.name);
        }
        violations.finish()
    }

    fn into_results(self) -> Result<Results, Violations> {
        self.check_sources()?;
        let (mut results, mut violations) = (Results::new(), Violations::default());
        for (index, SourceSystem { name, nodes, edges }) in
            self.source_systems.into_iter().enumerate()
        {
            let result = match (Self::error_of(&self.errors, &name), nodes) {
                (Some(fault), _) => Ok(Err(fault)),
                (None, Some(nodes)) => Graph { nodes, edges }.into_page().map(Ok),
                (None, None) => {
                    Err(Violations::of("nodes", "is required, since there is no error"))
                }
            };
            let path = format!("source_systems[{index}]");
            let result = violations.absorb(result.map_err(|own| own.under(&path)));
            if result.and_then(|result| results.insert(Category::named(&name), result)).is_some() {
                violations.add(format_args!("{path}.name"), "is listed twice");
            }
        }
        for name in self
            .errors
            .iter()
            .filter_map(|error| error.source_system.as_deref())
            .take(10 * MAX_SOURCE_SYSTEMS)
        {
            results.extend(
                Self::error_of(&self.errors, name).map(|fault| (Category::named(name), Err(fault))),
            );
        }
        violations.finish()?;
        match results.len() {
            1..=MAX_SOURCE_SYSTEMS => Ok(results),
            _ => Err(Violations::of(
                "source_systems",
                format!("must be from 1 to {MAX_SOURCE_SYSTEMS}"),
            )),
        }
    }

    /// The types that occur count as scanned, in the source systems that have no error.
    fn into_graph(self) -> Result<NormalizedGraph, Violations> {
        self.check_sources()?;
        let (mut scan_scope, mut nodes, mut edges) = (ScanScope::default(), Vec::new(), Vec::new());
        scan_scope.errors = self.errors.iter().map(|error| error.message.clone()).collect();
        let named = self.errors.iter().filter_map(|error| error.source_system.as_ref());
        let listed = self.source_systems.iter().map(|source| &source.name);
        let listed = listed.filter(|name| Self::error_of(&self.errors, name).is_some());
        scan_scope.failed_sources = Some(named.chain(listed).cloned().collect());
        for source in self.source_systems {
            if source.nodes.is_some() && Self::error_of(&self.errors, &source.name).is_none() {
                scan_scope.source_systems.insert(source.name.clone());
            }
            for mut node in source.nodes.into_iter().flatten() {
                node.source_system = Some(source.name.clone());
                scan_scope.scanned_entity_types.insert(node.node_type.clone());
                nodes.push(node);
            }
            edges.extend(source.edges);
        }
        Ok(NormalizedGraph {
            sync_id: ids::random_token(),
            connector_id: self.connector_kind.to_string(),
            scan_scope,
            nodes,
            edges,
            errors: serde_json::Value::Null,
        })
    }
}

//! Schedules and ad hoc runs, as views of the scopes and runs of the kind `images`.

use scanplane_core::input;
use scanplane_core::schedule::{Cadence, Schedule};
use scanplane_platform::listing::ListCursor;
use scanplane_platform::prelude::*;
use scanplane_scans::catalog::{self, Catalog, NewScope, ScopeFilter, ScopePatch, ScopeView};
use scanplane_scans::model::{Budget, LastRun, ScopeStatus, Status, Trigger, TriggerType};
use scanplane_scans::run_requests::{self, RunRequest};
use scanplane_scans::runs::{self, RunFilter, RunView};
use scanplane_scans::visibility::Visibility;

use crate::run::{self, kind_name};
use crate::spec::{Notify, OnlyIf, RescanLimits, RescanMode, RescanSpec, Selection};
use crate::{Rescans, Stats};

const INSTANCE_NAME: &str = "Container images";
/// An external scanner at its default pace takes 17 minutes over 50,000 images.
const MAX_RUNTIME_SECONDS: u32 = 4 * 3600;

/// A new schedule needs `name` and `when_cron`. In an edit, each field that is present replaces the schedule's.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ScheduleFields {
    pub name: Option<String>,
    pub enabled: Option<bool>,
    pub when_cron: Option<String>,
    pub timezone: Option<String>,
    pub mode: Option<RescanMode>,
    pub selection: Option<Selection>,
    pub only_if: Option<OnlyIf>,
    pub notify: Option<Notify>,
    pub limits: Option<RescanLimits>,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "RescanSchedule")]
pub struct RescanScheduleView {
    pub id: ScopeId,
    pub tenant_id: TenantId,
    pub name: String,
    pub enabled: bool,
    pub when_cron: Option<String>,
    pub timezone: String,
    #[serde(flatten)]
    pub spec: RescanSpec,
    #[schemars(with = "Option<Time>")]
    pub next_run_at: Option<Timestamp>,
    pub last_run: Option<LastRun>,
    pub version: Version,
    #[schemars(with = "Time")]
    pub created_at: Timestamp,
    #[schemars(with = "Time")]
    pub updated_at: Timestamp,
}

impl TryFrom<ScopeView> for RescanScheduleView {
    type Error = Error;

    fn try_from(scope: ScopeView) -> Result<Self> {
        if scope.connector_kind != kind_name() {
            return Err(Error::not_found("schedule", scope.id));
        }
        Ok(Self {
            spec: input::decode_object("", &scope.scope_keys)?,
            id: scope.id,
            tenant_id: scope.tenant_id,
            name: scope.display_name,
            enabled: scope.status == ScopeStatus::Active,
            when_cron: scope.schedule.schedule.cron_expression,
            timezone: scope.schedule.schedule.timezone,
            next_run_at: scope.schedule.next_run_at,
            last_run: scope.last_run,
            version: scope.version,
            created_at: scope.created_at,
            updated_at: scope.updated_at,
        })
    }
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AdHocRun {
    pub mode: RescanMode,
    pub selection: Selection,
    pub only_if: OnlyIf,
    pub notify: Option<Notify>,
    pub limits: RescanLimits,
    pub reason: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Rescan {
    #[serde(flatten)]
    pub run: RunView,
    pub schedule_id: Option<ScopeId>,
    pub state: RescanState,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "RescanState")]
pub enum RescanState {
    Planning,
    Queued,
    Running,
    Completed,
    Error,
    Cancelled,
}

impl From<RunView> for Rescan {
    fn from(run: RunView) -> Self {
        let state = match (run.status, Stats::of(&run)) {
            (Status::Succeeded, _) => RescanState::Completed,
            (Status::Partial | Status::Failed | Status::Timeout, _) => RescanState::Error,
            (Status::Cancelled, _) => RescanState::Cancelled,
            (_, None) => RescanState::Planning,
            (_, Some(stats)) if stats.completed + stats.failed == 0 => RescanState::Queued,
            _ => RescanState::Running,
        };
        Self { schedule_id: run.scope_id.clone(), state, run }
    }
}

impl ScheduleFields {
    fn spec(&self, old: RescanSpec) -> RescanSpec {
        RescanSpec {
            mode: self.mode.unwrap_or(old.mode),
            selection: self.selection.clone().unwrap_or(old.selection),
            only_if: self.only_if.clone().unwrap_or(old.only_if),
            notify: self.notify.or(old.notify),
            limits: self.limits.unwrap_or(old.limits),
        }
    }

    fn timing(&self, old: Schedule) -> Schedule {
        let old = Schedule { timezone: self.timezone.clone().unwrap_or(old.timezone), ..old };
        match self.when_cron.clone() {
            None => old,
            cron_expression => {
                Schedule { cadence: Cadence::Cron, cron_expression, interval_seconds: None, ..old }
            }
        }
    }
}

/// A scope's refusal, under the names that a schedule's fields have.
fn renamed(error: Error) -> Error {
    let Error::Invalid(violations) = error else { return error };
    let mut renamed = Violations::default();
    for violation in violations.iter() {
        let field = match violation.field.as_str() {
            "display_name" => "name",
            "schedule.cron_expression" => "when_cron",
            field => field.trim_start_matches("schedule.").trim_start_matches("scope_keys."),
        };
        renamed.add(field, &violation.message);
    }
    renamed.into()
}

fn instance() -> InstanceId {
    InstanceId::built_in(kind_name().as_str())
}

/// The scopes of the kind `images`.
pub struct RescanSchedules<'a>(pub &'a Catalog);

impl RescanSchedules<'_> {
    pub async fn create(
        &self,
        actor: &Actor,
        fields: ScheduleFields,
    ) -> Result<RescanScheduleView> {
        let (catalog, missing) = (self.0, |field| Violations::of(field, "is required"));
        fields.when_cron.as_ref().ok_or_else(|| missing("when_cron"))?;
        let scope = NewScope {
            display_name: fields.name.clone().ok_or_else(|| missing("name"))?,
            instance_id: catalog.ensure_built_in(actor, kind_name(), INSTANCE_NAME).await?,
            scope_keys: json!(fields.spec(RescanSpec::default())),
            service_categories: vec![run::category()],
            schedule: Some(fields.timing(Schedule::default())),
            budget: Some(Budget { max_runtime_seconds: MAX_RUNTIME_SECONDS, ..Budget::default() }),
        };
        self.enable(
            actor,
            catalog.create_scope(actor, scope).await.map_err(renamed)?,
            fields.enabled,
        )
        .await
    }

    pub async fn update(
        &self,
        actor: &Actor,
        id: &ScopeId,
        if_match: &IfMatch,
        fields: ScheduleFields,
    ) -> Result<RescanScheduleView> {
        let (catalog, old) = (self.0, self.0.scope(&actor.tenant, id).await?);
        if_match.check(old.version)?;
        // What is kept comes from the version that was read, so only that one may be replaced.
        let as_read = IfMatch::parse(&old.version.to_etag());
        let patch = ScopePatch {
            display_name: fields.name.clone(),
            schedule: Some(fields.timing(old.schedule.schedule.clone())),
            scope_keys: Some(json!(fields.spec(RescanScheduleView::try_from(old)?.spec))),
            ..ScopePatch::default()
        };
        self.enable(
            actor,
            catalog.update_scope(actor, id, &as_read, patch).await.map_err(renamed)?,
            fields.enabled,
        )
        .await
    }

    async fn enable(
        &self,
        actor: &Actor,
        scope: ScopeView,
        enabled: Option<bool>,
    ) -> Result<RescanScheduleView> {
        match enabled {
            Some(true) => self.0.resume_scope(actor, &scope.id, &IfMatch::Any).await?,
            Some(false) => self.0.pause_scope(actor, &scope.id, &IfMatch::Any).await?,
            None => scope,
        }
        .try_into()
    }

    /// Cancels its run. Its history stays.
    pub async fn archive(
        &self,
        actor: &Actor,
        id: &ScopeId,
        if_match: &IfMatch,
    ) -> Result<RescanScheduleView> {
        self.get(&actor.tenant, id).await?;
        self.0.archive_scope(actor, id, if_match).await?.try_into()
    }

    pub async fn get(&self, tenant: &TenantId, id: &ScopeId) -> Result<RescanScheduleView> {
        let scope = Some(self.0.scope(tenant, id).await?)
            .filter(|scope| scope.status != ScopeStatus::Archived);
        scope.ok_or_else(|| Error::not_found("schedule", id))?.try_into()
    }

    pub async fn list(
        &self,
        tenant: &TenantId,
        page: PageRequest<ListCursor<ScopeId>>,
    ) -> Result<Page<RescanScheduleView>> {
        let filter = ScopeFilter { instance_id: Some(instance()), ..ScopeFilter::default() };
        let Page { items, next_cursor } =
            self.0.scopes(Visibility::whole(&self.0.platform, tenant), &filter, page).await?;
        Ok(Page {
            items: items.into_iter().map(RescanScheduleView::try_from).collect::<Result<_, _>>()?,
            next_cursor,
        })
    }
}

impl Rescans {
    /// Each enabled schedule's selection, with its rule.
    pub(crate) async fn notify_rules(&self, tenant: &TenantId) -> Result<Vec<(Selection, Notify)>> {
        let keys = catalog::active_keys(self.platform(), tenant, &instance()).await?;
        let recipes = keys.iter().map(|keys| input::decode_object::<RescanSpec>("", keys));
        Ok(recipes
            .map(|spec| spec.map(|spec| (spec.selection, spec.notify.unwrap_or_default())))
            .collect::<Result<_, _>>()?)
    }

    pub async fn run_now(&self, actor: &Actor, wanted: AdHocRun) -> Result<Rescan> {
        let AdHocRun { mode, selection, only_if, notify, limits, reason } = wanted;
        let (spec, mut violations) =
            (RescanSpec { mode, selection, only_if, notify, limits }, Violations::default());
        violations.absorb(spec.check(self.settings.scanner.is_some()));
        reason.as_ref().inspect(|reason| violations.check_name("reason", reason));
        violations.finish()?;
        let trigger = Trigger {
            triggered_by_user_id: Some(actor.subject.clone()),
            ..TriggerType::ManualApi.into()
        };
        let mut order =
            RunRequest::new(self.platform(), &actor.tenant, kind_name(), trigger, json!(spec))
                .await?;
        order.input.reasons.extend(reason);
        let run = run_requests::start_now(&self.scans, actor, order).await?;
        Ok(RunView::just_started(&self.platform().blobs, &run).await?.into())
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RescanFilter {
    pub schedule_id: Option<ScopeId>,
    pub status: Option<Status>,
}

/// Lists rescans, newest first.
pub async fn rescans(
    platform: &Platform,
    tenant: &TenantId,
    filter: RescanFilter,
    page: PageRequest<RunId>,
) -> Result<Page<Rescan>> {
    let filter = RunFilter {
        instance_id: Some(instance()),
        scope_id: filter.schedule_id,
        status: filter.status,
        ..RunFilter::default()
    };
    Ok(runs::list(Visibility::whole(platform, tenant), &filter, page).await?.map(Rescan::from))
}

pub async fn rescan(platform: &Platform, tenant: &TenantId, id: &RunId) -> Result<Rescan> {
    let run = Some(runs::get(platform, tenant, id).await?)
        .filter(|run| run.scope_snapshot.connector_kind == kind_name());
    run.map(Rescan::from).ok_or_else(|| Error::not_found("rescan", id))
}

pub async fn cancel(platform: &Platform, actor: &Actor, id: &RunId) -> Result<Rescan> {
    rescan(platform, &actor.tenant, id).await?;
    runs::cancel(platform, actor, id).await.map(Rescan::from)
}

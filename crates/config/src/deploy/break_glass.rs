//! Break-glass windows: for a ticket and a few hours, one person may pass over an environment's
//! approvals, windows and freezes.

use scanplane_access::{Permission, Principal, Reach, ends_within};
use scanplane_core::opaque_id;
use scanplane_core::page::MAX_PASSED_OVER;
use scanplane_platform::journal::EventType;
use scanplane_platform::prelude::*;

use super::machine::is_same;
use crate::Config;
use crate::ids::{Environment, SetId, SetRef};
use crate::model::SetRecord;
use crate::set_access::{SetAccess, environments_in};

const OPENED: EventType<&BreakGlassWindow> = EventType::new("scanplane.policy.v1.BreakGlassOpened");
const CLOSED: EventType<&BreakGlassWindow> = EventType::new("scanplane.policy.v1.BreakGlassClosed");
const MAX_HOURS: i64 = 4;

opaque_id!(BreakGlassId, "bg");

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewBreakGlassWindow {
    pub set: SetRef,
    pub environment: Environment,
    /// Who may break the glass. Without it, the caller.
    pub subject: Option<String>,
    pub ticket: String,
    /// Within four hours. Without it, in one.
    #[schemars(with = "Option<Time>")]
    pub expires_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct BreakGlassWindow {
    pub id: BreakGlassId,
    pub tenant_id: TenantId,
    pub config_set_id: SetId,
    pub set_name: String,
    pub environment: Environment,
    pub subject: String,
    pub ticket: String,
    pub opened_by: String,
    #[schemars(with = "Time")]
    pub opened_at: Timestamp,
    #[schemars(with = "Time")]
    pub expires_at: Timestamp,
}

#[derive(Serialize, Deserialize)]
struct WindowRecord {
    window: BreakGlassWindow,
}

fn partition(tenant: &TenantId) -> Partition {
    Partition::new(tenant, "config-break-glass")
}

impl Record for WindowRecord {
    const KIND: &'static str = "config-break-glass";

    fn key(&self) -> Key {
        partition(&self.window.tenant_id).key(&self.window.id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.window.expires_at)
    }
}

impl BreakGlassWindow {
    pub fn is_for(&self, subject: &str) -> bool {
        is_same(&self.subject, subject)
    }

    fn is_within(&self, reach: &Reach) -> bool {
        environments_in(reach, &self.config_set_id, &self.set_name)
            .includes(self.environment.as_str())
    }
}

impl Config {
    pub async fn open_break_glass(
        &self,
        caller: Principal,
        new: NewBreakGlassWindow,
    ) -> Result<BreakGlassWindow> {
        let access = self.access(caller, Permission::ConfigBreakGlass, new.set).await?;
        access.require_environment(&new.environment)?;
        let (actor, now) = (access.actor(), self.platform.now());
        let set = self.load_active_set(&actor.tenant, access.set()).await?.into_inner().view;
        // Nobody should learn of a slip in the middle of an outage.
        let (name, governance) = (&new.environment, self.governance(&actor.tenant).await?);
        let is_declared = governance.environments().iter().any(|one| one.name == *name);
        if !(is_declared || governance.is_protected(name) || set.environments.contains_key(name)) {
            bail_invalid!(
                "environment",
                "the set is not in `{name}`, which is not declared either"
            );
        }
        let window = BreakGlassWindow {
            id: BreakGlassId::generate(now),
            tenant_id: set.tenant_id,
            config_set_id: set.id,
            set_name: set.name,
            environment: new.environment,
            subject: new.subject.unwrap_or_else(|| actor.subject.clone()),
            ticket: new.ticket,
            opened_by: actor.subject.clone(),
            opened_at: now,
            expires_at: new.expires_at.unwrap_or(now + SignedDuration::from_hours(1)),
        };
        let mut violations = Violations::default();
        violations.check_name("subject", &window.subject);
        violations.check_name("ticket", &window.ticket);
        let longest = SignedDuration::from_hours(MAX_HOURS);
        if window.expires_at <= now || !ends_within(Some(window.expires_at), now, longest) {
            violations.add("expires_at", format!("must be within the next {MAX_HOURS} hours"));
        }
        violations.finish()?;
        let record = WindowRecord { window };
        let event = self.report(actor, OPENED, &record.window.id, &record.window);
        let commit = self.platform.table.commit([Write::create(&record), event]).await?;
        commit.is_applied().then_some(record.window).ok_or(StoreError::Contended.into())
    }

    /// Those that are open, newest first.
    pub async fn break_glass_windows(
        &self,
        tenant: &TenantId,
        reach: &Reach,
    ) -> StoreResult<Vec<BreakGlassWindow>> {
        let query = Query::of(partition(tenant)).in_order(SortOrder::Desc);
        let recent = self.platform.table.query::<WindowRecord>(query).take(MAX_PASSED_OVER);
        let mut windows: Vec<_> =
            recent.map_ok(|own| own.into_inner().window).try_collect().await?;
        windows.retain(|window| self.platform.now() < window.expires_at && window.is_within(reach));
        Ok(windows)
    }

    pub async fn close_break_glass(
        &self,
        caller: &Principal,
        id: &BreakGlassId,
    ) -> Result<BreakGlassWindow> {
        let reach = caller.reach(Permission::ConfigBreakGlass);

        transact(&self.platform.table, async |tx| {
            let key = partition(caller.tenant()).key(id);
            let read = self.platform.table.get::<WindowRecord>(&key).await?;
            let read = read.ok_or_else(|| Error::not_found("break-glass window", id))?;
            reach.require(read.window.is_within(&reach))?;
            let event = self.report(&caller.actor, CLOSED, id, &read.window);
            tx.commit([Write::delete(&read), event]).await?;
            Ok(read.into_inner().window)
        })
        .await
    }

    /// The ticket of a window that is open for the caller.
    pub(crate) async fn break_glass_ticket(
        &self,
        access: &SetAccess,
        set: &SetRecord,
        environment: &Environment,
    ) -> StoreResult<Option<String>> {
        let everything = Reach::whole(Permission::ConfigBreakGlass);
        let open = self.break_glass_windows(access.tenant(), &everything).await?;
        let own = open.into_iter().find(|window| {
            (&window.config_set_id, &window.environment) == (&set.view.id, environment)
                && window.is_for(&access.actor().subject)
        });
        Ok(own.map(|window| window.ticket))
    }

    /// A reader may pin a tag or an alias, so moving one changes what a frozen environment is
    /// served. Returns the conditions for the commit that moves it.
    pub(crate) async fn check_not_frozen(
        &self,
        access: &SetAccess,
        set: &SetRecord,
    ) -> Result<[Write; 2]> {
        let governance = self.governance(access.tenant()).await?;
        let (policies, now) = (self.policy_set(set, &governance).await?, self.platform.now());
        let governed = set.view.environments.keys().chain(policies.environments_with_own_periods());
        for environment in BTreeSet::from_iter(governed) {
            let periods = policies.periods(environment).into_iter().flatten();
            let thaws =
                periods.filter_map(|(name, period)| Some((period.frozen_until(now)?, name)));
            if let Some((until, name)) = thaws.max()
                && self.break_glass_ticket(access, set, environment).await?.is_none()
            {
                let cause = format!(
                    "{environment} is frozen until {until}, and its readers may follow this name; to move it now, open a break-glass window"
                );
                return Err(Error::denied("frozen", name, cause));
            }
        }
        Ok(governance.checks())
    }
}

//! An AWS scope's keys, and the accounts and regions that they stand for.

use std::collections::BTreeSet;
use std::fmt::Display;

use scanplane_core::input::{self, Violations};
use scanplane_core::{bail_invalid, text_id};
use scanplane_inventory::{Region, TargetId};
use scanplane_scans::model::{DiscoveredKeys, DiscoveredTargets, Extent, MAX_TARGETS};
use serde::Deserialize;
use serde_json::Value;

use super::target::AccountTarget;
use super::{AccountId, AwsRegion};
use scanplane_aws::Partition;

const MAX_REGIONS: usize = 64;
const MAX_UNITS: usize = 100;
const ACCOUNTS: &str = "scope_keys.account_ids";
const UNITS: &str = "scope_keys.organizational_unit_ids";
const REGIONS: &str = "scope_keys.regions";
const EXCLUDED: &str = "scope_keys.exclude_regions";

text_id!(UnitId, "the id of an organizational unit or root, such as ou-ab12-cd34ef56", |text| {
    let id = text.strip_prefix("ou-").or(text.strip_prefix("r-")).unwrap_or_default();
    (4..=65).contains(&id.len())
        && id.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ScopeKeys {
    account_ids: Option<Vec<AccountId>>,
    organizational_unit_ids: Option<Vec<UnitId>>,
    regions: Vec<AwsRegion>,
    exclude_regions: Option<Vec<AwsRegion>>,
    /// The lists that were given as `["all"]`, and are empty here.
    #[serde(skip)]
    all: BTreeSet<DiscoveredKeys>,
}

impl ScopeKeys {
    pub fn parse(value: &Value) -> Result<Self, Violations> {
        let (mut value, mut all) = (value.clone(), BTreeSet::new());
        for (name, followed) in
            [("account_ids", DiscoveredKeys::Targets), ("regions", DiscoveredKeys::Regions)]
        {
            if let Some(list) =
                value.get_mut(name).filter(|list| **list == "all" || **list == Value::from(["all"]))
            {
                *list = Value::Array(Vec::new());
                all.insert(followed);
            }
        }
        let keys = Self { all, ..input::decode_object("scope_keys", &value)? };
        let mut violations = Violations::default();
        match (&keys.account_ids, &keys.organizational_unit_ids) {
            (Some(_), None) if keys.all.contains(&DiscoveredKeys::Targets) => {}
            (Some(accounts), None) => check_list(&mut violations, ACCOUNTS, accounts, MAX_TARGETS),
            (None, Some(units)) => check_list(&mut violations, UNITS, units, MAX_UNITS),
            (None, None) => {
                violations.add(ACCOUNTS, "is required, unless there are organizational_unit_ids")
            }
            (Some(_), Some(_)) => violations.add(UNITS, "cannot go with account_ids"),
        }
        if !keys.all.contains(&DiscoveredKeys::Regions) {
            check_list(&mut violations, REGIONS, &keys.regions, MAX_REGIONS);
        }
        match keys.exclude_regions.as_deref() {
            None | Some([]) => {}
            Some(excluded) if keys.all.contains(&DiscoveredKeys::Regions) => {
                check_list(&mut violations, EXCLUDED, excluded, MAX_REGIONS);
                // It would be left out in place of the right one, and nothing would fail.
                for slip in excluded.iter().filter(|region| region.looks_misspelt()) {
                    violations.add(EXCLUDED, format_args!("{slip} is not a region"));
                }
            }
            Some(_) => violations.add(EXCLUDED, "goes only with the regions `all`"),
        }
        if keys
            .regions
            .iter()
            .any(|region| Some(Partition::of(region.as_str())) != keys.partition())
        {
            violations.add(REGIONS, "must all be in one AWS partition");
        }
        violations.finish().map(|()| keys)
    }

    /// An emulator takes any name for a region, so one that looks misspelt is not refused.
    pub fn warnings(&self) -> Vec<String> {
        let slips = self.regions.iter().filter(|region| region.looks_misspelt());
        slips.map(|slip| format!("AWS has no region {slip}; check its spelling")).collect()
    }

    /// `None` if the regions are left to discovery.
    pub fn partition(&self) -> Option<Partition> {
        self.regions.first().map(|region| Partition::of(region.as_str()))
    }

    pub fn extent(&self, roster: &DiscoveredTargets) -> Result<Extent, Violations> {
        let mut extent = Extent {
            targets: self.accounts(roster),
            follows: self.all.clone(),
            ..Extent::default()
        };
        extent
            .follows
            .extend(self.organizational_unit_ids.as_ref().map(|_| DiscoveredKeys::Targets));
        self.check_against(roster, &extent)?;
        if !self.all.contains(&DiscoveredKeys::Regions) {
            extent.regions =
                self.regions.iter().filter_map(|name| name.as_str().parse().ok()).collect();
            return Ok(extent);
        }

        let known = extent.targets.iter().filter_map(|id| roster.regions_of(id));
        let mut regions: BTreeSet<Region> = known.flatten().cloned().collect();
        if regions.is_empty() {
            // Nothing has been discovered, and a run says so. Until then, this is sure to exist.
            let partition =
                roster.declared.iter().find_map(|target| parse(&target.details)?.partition());
            regions.extend(partition.unwrap_or_default().home_region.parse::<Region>());
        }
        let is_excluded = |region: &Region| {
            self.exclude_regions.iter().flatten().any(|own| own.as_str() == region.as_str())
        };
        let is_discovered = extent.targets.iter().any(|id| roster.regions_of(id).is_some());
        // Until then its one region stands in for the others, and a run that scans it says so.
        regions.retain(|region| !(is_discovered && is_excluded(region)));
        if regions.is_empty() {
            bail_invalid!(EXCLUDED, "leave no region to scan");
        }
        for (id, enabled) in
            extent.targets.iter().filter_map(|id| Some((id, roster.regions_of(id)?)))
        {
            let disabled: Vec<_> =
                regions.iter().filter(|region| !enabled.contains(region)).cloned().collect();
            extent.disabled.extend((!disabled.is_empty()).then(|| (id.clone(), disabled)));
        }
        Ok(Extent { regions: regions.into_iter().collect(), ..extent })
    }

    fn accounts(&self, roster: &DiscoveredTargets) -> Vec<TargetId> {
        let active = roster.active().into_iter().cloned();
        match &self.organizational_unit_ids {
            Some(units) => {
                let is_chosen = |unit: &String| units.iter().any(|chosen| chosen.as_str() == unit);
                active
                    .filter(|id| {
                        roster.members.get(id).is_some_and(|one| one.units.iter().any(is_chosen))
                    })
                    .collect()
            }
            None if self.all.contains(&DiscoveredKeys::Targets) => active.collect(),
            None => self
                .account_ids
                .iter()
                .flatten()
                .filter_map(|id| id.as_str().parse().ok())
                .collect(),
        }
    }

    fn check_against(&self, roster: &DiscoveredTargets, extent: &Extent) -> Result<(), Violations> {
        let mut entries = roster.declared.iter().filter_map(|target| parse(&target.details));
        if self.organizational_unit_ids.is_some() && !entries.any(|entry| entry.is_organization()) {
            bail_invalid!(UNITS, "need a target of the kind aws_organization");
        }
        // An instance without targets scans whichever account its own credentials are for.
        if roster.declared.is_empty() {
            let cause = "cannot say `all` while the instance has no targets";
            return if extent.follows.is_empty() {
                Ok(())
            } else {
                Err(Violations::of("scope_keys", cause))
            };
        }
        let mut violations = Violations::default();
        for (index, account) in extent.targets.iter().enumerate() {
            let field = format_args!("{ACCOUNTS}[{index}]");
            match roster.entry(account).map(|entry| parse(entry)?.partition().zip(self.partition()))
            {
                None => {
                    violations.add(field, format_args!("{account} is not a target of the instance"))
                }
                Some(Some((own, wanted))) if own != wanted => {
                    violations.add(field, "has a role in another AWS partition than the regions")
                }
                Some(_) => {}
            }
        }
        violations.finish()
    }
}

fn parse(entry: &Value) -> Option<AccountTarget> {
    AccountTarget::parse("target", entry).ok()
}

fn check_list<T: Ord + Display>(violations: &mut Violations, field: &str, list: &[T], most: usize) {
    if !(1..=most).contains(&list.len()) {
        return violations.add(field, format!("must hold from 1 to {most} entries"));
    }
    let mut seen = BTreeSet::new();
    for (index, entry) in list.iter().enumerate().filter(|(_, entry)| !seen.insert(*entry)) {
        violations.add(format_args!("{field}[{index}]"), format_args!("{entry} is listed twice"));
    }
}

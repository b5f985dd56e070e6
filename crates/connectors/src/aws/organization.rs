//! An organization's active accounts, and an account's enabled regions.

use aws_sdk_account::types::RegionOptStatus;
use aws_sdk_organizations::types::{Account, AccountState, AccountStatus};
use scanplane_inventory::{Region, TargetId};
use scanplane_scans::model::{DiscoveredTarget, DiscoveredTargetMap, Fault};

use super::AccountId;
use super::categories::required;
use super::reader::CellReader;

/// AWS allows a root and five levels of units.
const MAX_DEPTH: usize = 16;

/// Walks the tree one call at a time, since Organizations allows only a few a second.
pub(super) async fn members(
    aws: &CellReader<'_>,
    through: &TargetId,
) -> Result<DiscoveredTargetMap, Fault> {
    let client = aws_sdk_organizations::Client::new(&aws.config());
    let roots = aws.list_all(
        "organizations:ListRoots",
        |token| client.list_roots().set_next_token(token).send(),
        |page| (page.roots, page.next_token),
    );
    let (mut members, mut paths) = (DiscoveredTargetMap::new(), Vec::new());
    for root in roots.await?.into_iter().flatten() {
        paths.push(vec![required(root.id(), "an id")?.to_owned()]);
    }
    while let Some(path) = paths.pop() {
        let parent = path.last().filter(|_| path.len() <= MAX_DEPTH);
        let parent = parent.ok_or_else(|| {
            Fault::connector_bug("UnitsTooDeep", "The organization's units have no end.")
        })?;
        let accounts = aws.list_all(
            "organizations:ListAccountsForParent",
            |token| {
                client.list_accounts_for_parent().parent_id(parent).set_next_token(token).send()
            },
            |page| (page.accounts, page.next_token),
        );
        for account in accounts.await?.into_iter().flatten().filter(is_active) {
            let id = account.id().filter(|id| id.parse::<AccountId>().is_ok());
            let id = TargetId::named(required(id, "an account id")?);
            members.insert(
                id,
                DiscoveredTarget {
                    name: account.name,
                    units: path.clone(),
                    ..DiscoveredTarget::through(through)
                },
            );
        }
        let units = aws.list_all(
            "organizations:ListOrganizationalUnitsForParent",
            |token| {
                client
                    .list_organizational_units_for_parent()
                    .parent_id(parent)
                    .set_next_token(token)
                    .send()
            },
            |page| (page.organizational_units, page.next_token),
        );
        for unit in units.await?.into_iter().flatten() {
            paths.push([&path[..], &[required(unit.id(), "an id")?.to_owned()]].concat());
        }
    }
    if members.contains_key(through) {
        Ok(members)
    } else {
        let message = format!("The organization's listing lacks {through}, which asked for it.");
        Err(Fault::connector_bug("IncompleteOrganization", &message))
    }
}

/// `State` succeeds `Status`, and a reply may have either.
fn is_active(account: &Account) -> bool {
    match account.state() {
        Some(state) => *state == AccountState::Active,
        None => account.status().is_none_or(|status| *status == AccountStatus::Active),
    }
}

pub(super) async fn regions(aws: &CellReader<'_>) -> Result<Vec<Region>, Fault> {
    let request = (aws_sdk_account::Client::new(&aws.config()).list_regions())
        .region_opt_status_contains(RegionOptStatus::Enabled)
        .region_opt_status_contains(RegionOptStatus::EnabledByDefault);
    let listed = aws.list_all(
        "account:ListRegions",
        |token| request.clone().set_next_token(token).send(),
        |page| (page.regions, page.next_token),
    );
    let listed = listed.await?.into_iter().flatten();
    let mut regions: Vec<Region> =
        listed.filter_map(|region| region.region_name?.parse().ok()).collect();
    regions.sort();
    match regions.is_empty() {
        true => Err(Fault::connector_bug("NoRegions", "AWS listed no enabled region.")),
        false => Ok(regions),
    }
}

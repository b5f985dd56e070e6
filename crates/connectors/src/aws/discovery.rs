//! Discovery, and trying a role's permissions by making the calls that a scan would.

use std::collections::BTreeSet;
use std::time::Duration;

use async_trait::async_trait;
use futures::{FutureExt, StreamExt, future, stream};
use scanplane_inventory::{Category, Region};
use scanplane_scans::connector::{Discoverer, ProbeResult, RegionsByCategory, TargetAccess};
use scanplane_scans::model::{DiscoveredTargetMap, ErrorClass, Fault};

use super::categories::AwsCategory;
use super::reader::CellReader;
use super::target::AccountTarget;
use super::{AwsConnector, SignedIn, organization, unreadable};

const REGIONS_AT_ONCE: usize = 6;
const TIME_PER_CATEGORY: Duration = Duration::from_secs(90);
/// The one list of what the connector calls. A test holds the connector to it.
const READER_ROLE: &str = include_str!("../../../../infra/reader-role.yaml");

#[async_trait]
impl Discoverer for AwsConnector {
    async fn members(&self, organization: TargetAccess<'_>) -> Result<DiscoveredTargetMap, Fault> {
        let signed_in = self.enter(organization).await?.1;
        organization::members(&signed_in.at_home(), organization.target_id).await
    }

    async fn regions(&self, target: TargetAccess<'_>) -> Result<Vec<Region>, Fault> {
        organization::regions(&self.enter(target).await?.1.at_home()).await
    }

    async fn probe(
        &self,
        target: TargetAccess<'_>,
        scanned: &RegionsByCategory,
    ) -> Result<Vec<ProbeResult>, Fault> {
        let (entry, signed_in) = self.enter(target).await?;
        // A policy may deny every region but those that are in use.
        let (home, in_use) = (
            signed_in.identity.home_region(),
            BTreeSet::from_iter(scanned.values().flatten().map(Region::as_str)),
        );
        let usual = in_use.get(home).or(in_use.first()).copied().unwrap_or(home);
        let probing = AwsCategory::ALL.map(|(name, category)| {
            let regions = match scanned.get(&Category::named(name)) {
                _ if category.is_global() => vec![home],
                Some(own) => own.iter().map(Region::as_str).collect(),
                None => vec![usual],
            };
            probe_category(&signed_in, name, category, regions)
        });
        let mut probed = future::join_all(probing).await;

        let (mut discovery, reader) = (blank("discovery"), signed_in.at_home());
        let read = organization::regions(&reader).await;
        note(&mut discovery, "account", read.err(), reader);
        if entry.is_organization() && entry.account_id.as_str() == target.target_id.as_str() {
            let reader = signed_in.at_home();
            let listed = organization::members(&reader, target.target_id).await;
            note(&mut discovery, "organizations", listed.err(), reader);
        }
        probed.push(discovery);
        Ok(probed)
    }
}

impl AwsConnector {
    async fn enter(&self, access: TargetAccess<'_>) -> Result<(AccountTarget, SignedIn), Fault> {
        let entry = AccountTarget::parse("target", access.entry).map_err(unreadable)?;
        let signed_in =
            self.sign_in(access.target_id, Some(&entry), access.external_id, None).await?;
        Ok((entry, signed_in))
    }
}

/// Reads the first page in each region.
async fn probe_category(
    signed_in: &SignedIn,
    name: &str,
    category: AwsCategory,
    regions: Vec<&str>,
) -> ProbeResult {
    let mut reading = Vec::new();
    for region in regions {
        let reader = signed_in.reader(region);
        reading.push(async move { (category.page(&reader, None).await.err(), reader) }.boxed());
    }
    let (mut probed, mut read) = (blank(name), stream::iter(reading).buffered(REGIONS_AT_ONCE));
    let noting = async {
        while let Some((fault, reader)) = read.next().await {
            note(&mut probed, category.service(), fault, reader);
        }
    };
    if tokio::time::timeout(TIME_PER_CATEGORY, noting).await.is_err() {
        let message = format!("Not all of it could be tried in {} s.", TIME_PER_CATEGORY.as_secs());
        probed.error.get_or_insert(Fault::new(
            ErrorClass::Timeout,
            "CheckTimedOut",
            &message,
            "A run shows the rest.",
        ));
    }
    probed
}

fn blank(name: &str) -> ProbeResult {
    ProbeResult { category: Category::named(name), missing_actions: BTreeSet::new(), error: None }
}

fn note(probed: &mut ProbeResult, service: &str, fault: Option<Fault>, reader: CellReader<'_>) {
    let troubles = reader.into_troubles();
    // Behind a refused listing nothing else could be tried, so all of it is asked for at once.
    if fault.as_ref().is_some_and(|fault| fault.class == ErrorClass::Auth)
        && !troubles.denied.is_empty()
    {
        let actions = READER_ROLE.lines().filter_map(|line| line.trim().strip_prefix("- "));
        let own = actions.filter(|action| action.split(':').next() == Some(service));
        probed.missing_actions.extend(own.map(str::to_owned));
    }
    probed.missing_actions.extend(troubles.denied);
    probed.error = probed.error.take().or(fault).or(troubles.warnings.into_iter().next());
}

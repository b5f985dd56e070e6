//! The grid of accounts and categories.

use std::collections::BTreeSet;

use jiff::Timestamp;
use scanplane_core::clock::seen_from;
use scanplane_inventory::Category;
use scanplane_scans::overview::{AccountFreshness, CategoryFreshness, Freshness, OverviewRow};

use crate::pages::prelude::*;

pub fn grid(instances: &[(&OverviewRow, Page<AccountFreshness>)]) -> Markup {
    let accounts = instances.iter().flat_map(|(_, accounts)| &accounts.items);
    let categories = BTreeSet::from_iter(accounts.flat_map(|account| account.categories.keys()));
    html! {
        div .metadata.scrolls tabindex="0" role="region" aria-label="Freshness by account and category" {
            table .grid {
                thead { tr { th scope="col" { "Account" } @for category in &categories { th scope="col" { (category) } } } }
                @for (instance, accounts) in instances {
                    tbody {
                        @for account in &accounts.items {
                            tr {
                                th scope="row" {
                                    @if let Some(name) = &account.name { (name) small { (account.account_id) " · " (instance.display_name) } }
                                    @else { (account.account_id) small { (instance.display_name) } }
                                }
                                @for category in &categories { td { (square(instance, account, category)) } }
                            }
                        }
                    }
                }
            }
        }
        p .legend {
            "Time since the last listing:"
            @for (tone, meaning) in [(Tone::Good, "fresh"), (Tone::Warn, "stale, or read only in part"), (Tone::Bad, "missed by the last run"), (Tone::Busy, "not fully listed"), (Tone::Quiet, "paused, or no schedule")] {
                " " (badge(tone, format!("{} {meaning}", tone.sign())))
            }
        }
    }
}

fn square(instance: &OverviewRow, account: &AccountFreshness, category: &Category) -> Markup {
    let Some(&CategoryFreshness {
        freshness,
        missed,
        last_scanned_at,
        entities,
        unknown_entities,
        lacks_details,
        paused,
    }) = account.categories.get(category)
    else {
        return html! { span .unseen { "in no scope" } };
    };
    let (tone, meaning) = match (missed, freshness) {
        (true, _) => (Tone::Bad, "missed by the last run".to_owned()),
        _ if unknown_entities > 0 => (Tone::Warn, format!("{unknown_entities} read only in part")),
        _ if lacks_details => (Tone::Warn, "read only in part".to_owned()),
        (_, Freshness::Incomplete) => (Tone::Busy, "not fully listed".to_owned()),
        (_, Freshness::Fresh | Freshness::Unscheduled) if paused => {
            (Tone::Quiet, "paused".to_owned())
        }
        _ => (freshness.tone(), freshness.to_string()),
    };
    let age = last_scanned_at.map_or_else(
        || "never".to_owned(),
        |time| seen_from(Timestamp::now(), time.min(Timestamp::now())),
    );
    let query = [
        ("instance_id", instance.id.as_str()),
        ("account_id", account.account_id.as_str()),
        ("category", category.as_str()),
    ];
    html! {
        a class={ "square " (tone.class()) } href=(with_query("/inventory", &query)) title={ (meaning) "; " (count(entities, "entity", "entities")) } {
            span aria-hidden="true" { (tone.sign()) } " " (age.trim_end_matches(" ago")) span .unseen { ", " (meaning) }
        }
    }
}

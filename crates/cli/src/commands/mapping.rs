use scanplane_access::mappings::{IdentityMapping, MappingName, NewMapping};

use super::entitlement::{EntitlementArgs, in_words};
use crate::commands::prelude::*;

const HEADER: [&str; 5] = ["NAME", "ISSUER", "WHO", "MAY", "ENDS"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a mapping, or replace the one of its name
    #[command(visible_alias = "add")]
    Put {
        name: MappingName,
        /// Its name in the operator's settings
        #[arg(long, value_name = "NAME")]
        issuer: String,
        /// The group that the token must be in
        #[arg(long, required_unless_present = "claim")]
        group: Option<String>,
        /// A claim that the token must have, such as repository=acme/api. The value may end in *
        #[arg(long, value_name = "NAME=VALUE", value_parser = claim)]
        claim: Vec<(String, String)>,
        #[command(flatten)]
        given: EntitlementArgs,
    },
    /// List mappings
    List,
    /// Delete a mapping
    Remove { name: MappingName },
}

fn claim(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected such as repository=acme/api")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

impl ClientCommand for Command {
    async fn run(self, client: &Client) -> Result<ExitCode> {
        let mapping = match self {
            Self::Put { name, issuer, group, claim, given } => {
                let given_claims = claim.len();
                let new = NewMapping {
                    issuer,
                    group,
                    claims: claim.into_iter().collect(),
                    grants: given.grants(),
                    expires_at: given.expires_at(),
                    roles: given.roles.into_iter().collect(),
                    ticket: given.ticket,
                };
                if new.claims.len() < given_claims {
                    bail!(super::UsageError(
                        "a claim is given twice; make a mapping for each value".into()
                    ));
                }
                client.call(PUT_MAPPING, (&name, None, &new)).await?
            }
            Self::List => {
                let all = client.call(LIST_MAPPINGS, ()).await?;
                return client.show(&all, |all| print_page(all, HEADER, row));
            }
            Self::Remove { name } => {
                let gone = client.call(DELETE_MAPPING, (&name, None)).await?;
                return client.show(&gone, |_| say(format_args!("Removed the mapping {name}.")));
            }
        };
        client.show(&mapping, |mapping| print_table(HEADER, [row(mapping)]))
    }
}

fn row(IdentityMapping { name, terms, .. }: &IdentityMapping) -> [String; 5] {
    let may = in_words(&terms.roles, &terms.grants);
    [
        name.to_string(),
        inert(&terms.issuer),
        inert(&terms.conditions()),
        may,
        relative(terms.expires_at),
    ]
}

use std::io::Write;
use std::path::Path;

use scanplane_access::{SigningKey, Thumbprint};
use scanplane_config::content::normalized;
use scanplane_config::model::{PackName, PackSummary, PolicyPack};
use scanplane_config::packs::{NewPack, NewSigners, PackDocument, PackSigners, bundle};
use scanplane_core::input::joined;

use super::policy::read_document;
use crate::client::{read_signing_key, until_saved};
use crate::commands::key::thumbprint_of_key;
use crate::commands::prelude::*;
use crate::commands::read_text;

const HEADER: [&str; 5] = ["NAME", "VERSION", "FOR", "POLICIES", "SIGNED BY"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a new signing key to a file, and print its thumbprint
    Keygen { file: PathBuf },
    /// Sign a pack's file, and print the bundle
    Sign {
        /// JSON, YAML or TOML
        file: PathBuf,
        /// A P-256 private key, as PEM
        #[arg(long, value_name = "FILE")]
        key: PathBuf,
    },
    /// Install a signed bundle, or replace the pack of its name
    Install {
        /// As `sign` prints it, or - for standard input
        bundle: PathBuf,
    },
    /// List the packs that govern the tenant
    List {
        /// The operator's, for all tenants and editions
        #[arg(long)]
        shared: bool,
    },
    /// List a pack's policies
    Show {
        name: PackName,
        /// One of the operator's, whichever tenants it governs
        #[arg(long)]
        shared: bool,
    },
    /// Remove a pack
    Remove {
        name: PackName,
        /// One of the operator's
        #[arg(long)]
        shared: bool,
    },
    /// List the keys that may sign the tenant's packs
    Signers,
    /// Accept the bundles that a key signs
    Trust {
        name: String,
        /// The key's thumbprint, or its file
        #[arg(allow_hyphen_values = true)]
        thumbprint: String,
    },
    /// No longer accept a signer's bundles
    Distrust { name: String },
}

impl Command {
    /// The result of a command that needs no server and no data folder.
    pub fn run_alone(&self) -> Option<Result<ExitCode>> {
        let printed = match self {
            Self::Keygen { file } => keygen(file),
            Self::Sign { file, key } => sign(file, key),
            _ => return None,
        };
        Some(printed.map(say).map(|()| ExitCode::SUCCESS))
    }

    pub async fn run(self, client: &Client) -> Result<ExitCode> {
        match self {
            Self::Keygen { .. } | Self::Sign { .. } => {
                self.run_alone().context("it needs a server")?
            }
            Self::Install { bundle } => install(client, &bundle).await,
            Self::List { shared } => {
                let packs =
                    client.call(if shared { LIST_SHARED_PACKS } else { LIST_PACKS }, ()).await?;
                client.show(&packs, |packs| print_page(packs, HEADER, row))
            }
            Self::Show { name, shared } => {
                let mut packs =
                    client.call(if shared { LIST_SHARED_PACKS } else { LIST_PACKS }, ()).await?;
                packs.items.retain(|pack| pack.summary.name == name);
                anyhow::ensure!(!packs.items.is_empty(), "there is no pack `{name}` here");
                client.show(&packs, |packs| packs.items.iter().for_each(print))
            }
            Self::Remove { name, shared } => {
                let gone = client
                    .call(if shared { REMOVE_SHARED_PACK } else { REMOVE_PACK }, &name)
                    .await?;
                client.show(&gone, |_| say(format_args!("Removed the pack {name}.")))
            }
            Self::Signers => client.show(&client.call(GET_SIGNERS, ()).await?, print_signers),
            Self::Trust { name, thumbprint } => {
                change_signer(client, &name, Some(thumbprint_of_key(&thumbprint)?)).await
            }
            Self::Distrust { name } => change_signer(client, &name, None).await,
        }
    }
}

fn keygen(file: &Path) -> Result<String> {
    let key = SigningKey::generate().map_err(anyhow::Error::msg)?;
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let written = (options.write(true).create_new(true).open(file))
        .and_then(|mut own| own.write_all(String::from(key.clone()).as_bytes()));
    written.with_context(|| format!("cannot create {}", file.display()))?;
    Ok(key.thumbprint().map_err(anyhow::Error::msg)?.to_string())
}

fn sign(file: &Path, key: &Path) -> Result<String> {
    let read = || {
        let document = normalized(read_document(file)?.into());
        PackDocument::read(&document)?.check(Timestamp::now())?;
        anyhow::Ok(document)
    };
    let document = read().with_context(|| format!("cannot use {}", file.display()))?;
    bundle::sign(&document, &read_signing_key(key)?).map_err(anyhow::Error::msg)
}

/// The bundle says whether it is a tenant's or the operator's.
async fn install(client: &Client, file: &Path) -> Result<ExitCode> {
    let bundle = read_text(file)?.trim().to_owned();
    let is_shared = bundle::open(&bundle).is_ok_and(|(document, _)| document["tenant"].is_null());
    let endpoint = if is_shared { INSTALL_SHARED_PACK } else { INSTALL_PACK };
    let installed =
        client.call(endpoint, &NewPack { bundle }).await.map_err(|error| match is_shared {
            true => {
                error.context("the bundle names no `tenant`, so it is for the operator to install")
            }
            false => error,
        })?;
    client.show(&installed, |pack| print_table(HEADER, [row(pack)]))
}

async fn change_signer(client: &Client, name: &str, key: Option<Thumbprint>) -> Result<ExitCode> {
    let saved = until_saved(async || {
        let PackSigners { mut signers, version } = client.call(GET_SIGNERS, ()).await?;
        match &key {
            Some(key) => _ = signers.insert(name.to_owned(), key.clone()),
            None => _ = signers.remove(name).with_context(|| format!("`{name}` is no signer"))?,
        }
        client.call(PUT_SIGNERS, (Some(version), &NewSigners { signers })).await
    });
    client.show(&saved.await?, print_signers)
}

fn print_signers(PackSigners { signers, .. }: &PackSigners) {
    let page = Page::whole(Vec::from_iter(signers));
    print_page(&page, ["NAME", "THUMBPRINT"], |(name, key)| [inert(name), key.to_string()]);
}

fn print(pack: &PolicyPack) {
    print_table(HEADER, [row(pack)]);
    say("");
    let policies = pack.content.policies.iter();
    print_table(
        ["POLICY", "SAYS"],
        policies.map(|one| [inert(&one.name), inert(&one.terms.to_string())]),
    );
    if !pack.content.schemas.is_empty() {
        say(format_args!("\nShared schemas: {}", joined(pack.content.schemas.keys())));
    }
}

fn row(PolicyPack { summary, content }: &PolicyPack) -> [String; 5] {
    let PackSummary { name, version, target, signed_by, .. } = summary;
    let policies = content.policies.len().to_string();
    [name.to_string(), version.to_string(), inert(&target.to_string()), policies, inert(signed_by)]
}

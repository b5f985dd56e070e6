use scanplane_api::MAX_BODY_BYTES;
use scanplane_config::files::FileFormat;
use scanplane_config::ids::SetRef;
use scanplane_config::model::Policy;
use scanplane_config::policy::from_document;
use scanplane_core::input::decode_text;

use crate::commands::prelude::*;
use crate::commands::read_upload;
use crate::terminal::warn_of_gaps;

const HEADER: [&str; 3] = ["NAME", "SAYS", "ID"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a policy, or replace the one of its name
    #[command(visible_alias = "add")]
    Put {
        set: SetRef,
        /// JSON, YAML or TOML: a policy with its `kind`, or a bare JSON Schema. Its name is the
        /// file's, unless it has one
        file: PathBuf,
    },
    /// List a set's policies
    List { set: SetRef },
    /// Remove a policy
    Remove {
        set: SetRef,
        /// Its name or id
        policy: String,
    },
}

impl Command {
    pub async fn run(self, client: &Client) -> Result<ExitCode> {
        let (Self::Put { set, .. } | Self::List { set } | Self::Remove { set, .. }) = &self;
        let set = &set.clone();
        let listed = client.call(LIST_POLICIES, set).await?;
        let all = &listed.answer;
        let find = |name: &str| {
            let mut found =
                all.items.iter().filter(|one| one.name == name || one.id.as_str() == name);
            match (found.next(), found.next()) {
                (_, Some(_)) => {
                    bail!("more than one policy is named `{name}`; remove one by its id")
                }
                (one, None) => Ok(one),
            }
        };
        let changed = match self {
            Self::List { .. } => {
                warn_of_gaps(&listed.coverage);
                return client.show(&listed, |_| print_page(all, HEADER, row));
            }
            Self::Put { file, .. } => {
                let new = read(&file).with_context(|| format!("cannot use {}", file.display()))?;
                match find(new["name"].as_str().unwrap_or_default())? {
                    Some(old) => {
                        client
                            .call(
                                REPLACE_POLICY,
                                (set, &old.id, Some(old.version), Unvalidated(new)),
                            )
                            .await?
                    }
                    None => client.call(CREATE_POLICY, (set, Unvalidated(new))).await?,
                }
            }
            Self::Remove { policy, .. } => {
                let old =
                    find(&policy)?.with_context(|| format!("the set has no policy `{policy}`"))?;
                let gone = client.call(DELETE_POLICY, (set, &old.id, Some(old.version))).await?;
                return client
                    .show(&gone, |gone| say(inert(&format!("Removed the policy {}.", gone.name))));
            }
        };
        warn_of_gaps(&client.call(LIST_POLICIES, set).await?.coverage);
        client.show(&changed, |changed| print_table(HEADER, [row(changed)]))
    }
}

pub(super) fn read_document(file: &std::path::Path) -> Result<serde_json::Map<String, Value>> {
    let bytes = read_upload(file, MAX_BODY_BYTES)?;
    let text = decode_text(&bytes).map_err(anyhow::Error::msg)?;
    let format = FileFormat::of_file_name(&file.file_name().unwrap_or_default().to_string_lossy());
    let parsed = format.unwrap_or(FileFormat::Yaml).read(&text).map_err(anyhow::Error::msg)?;
    parsed.warnings.iter().for_each(|warning| note(inert(warning)));
    Ok(parsed.content)
}

fn read(file: &std::path::Path) -> Result<Value> {
    let mut policy = from_document(read_document(file)?);
    if policy["name"].is_null() {
        policy["name"] = file.file_stem().unwrap_or_default().to_string_lossy().into();
    }
    Ok(policy)
}

fn row(policy: &Policy) -> [String; 3] {
    let state = if policy.enabled { "" } else { " (disabled)" };
    [inert(&policy.name) + state, inert(&policy.terms.to_string()), policy.id.to_string()]
}

use scanplane_matcher::file::MAX_BYTES;
use scanplane_rescans::vex::{Unmatched, VexImported};

use super::own_run::finish_own_rescans;
use super::read_upload;
use crate::commands::prelude::*;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Import a document's statements, and re-evaluate the images that they are about
    #[command(visible_alias = "add")]
    Import {
        /// OpenVEX or CycloneDX JSON, or - for standard input
        file: PathBuf,
    },
}

impl ClientCommand for Command {
    fn scans(&self) -> bool {
        true
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        let Self::Import { file } = self;
        let imported = client.call(IMPORT_VEX, read_upload(&file, MAX_BYTES)?).await?;
        finish_own_rescans(client).await?;
        client.show(&imported, |VexImported { statements, changed, unmatched, unchecked }| {
            for Unmatched { vulnerability, product, component } in unmatched {
                let within = component
                    .as_ref()
                    .map(|component| format!("{component} in "))
                    .unwrap_or_default();
                note(inert(&format!("matches no finding: {vulnerability} of {within}{product}")));
            }
            if *unchecked > 0 {
                note(format_args!(
                    "{} no finding in the images that were checked; there were too many to check all.",
                    count(*unchecked, "statement matches", "statements match")
                ));
            }
            say(format_args!(
                "{}, of which {} new.",
                count(*statements, "statement", "statements"),
                count(*changed, "is", "are")
            ));
        })
    }
}

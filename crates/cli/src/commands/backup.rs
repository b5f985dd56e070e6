use super::DataArgs;
use crate::commands::prelude::*;
use crate::embedded::DataFolder;
use crate::embedded::backup::{self, BackupManifest};

#[derive(clap::Args)]
pub struct Args {
    /// The backup's own folder
    backup: PathBuf,
    #[command(flatten)]
    folder: DataArgs,
}

pub fn make(Args { backup, folder }: Args) -> Result<ExitCode> {
    let BackupManifest { size, .. } = backup::make(folder.data, &backup)
        .with_context(|| format!("cannot back up to {}", backup.display()))?;
    say(format_args!(
        "Backed up {} files of {} bytes to {}.",
        size.files,
        size.bytes,
        backup.display()
    ));
    Ok(ExitCode::SUCCESS)
}

pub fn restore(Args { backup, folder }: Args) -> Result<ExitCode> {
    let folder = DataFolder::open(folder.data)?;
    let BackupManifest { made_at, .. } = backup::restore(&backup, &folder)
        .with_context(|| format!("cannot restore {}", backup.display()))?;
    say(format_args!("Restored {} as it was at {made_at:.0}.", folder.path().display()));
    Ok(ExitCode::SUCCESS)
}

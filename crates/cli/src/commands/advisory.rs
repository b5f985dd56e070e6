use std::collections::HashSet;
use std::path::Path;

use scanplane_core::input::joined;
use scanplane_matcher::file::MAX_BYTES;
use scanplane_matcher::osv::{self, RecordError, RefusedRecord};
use scanplane_rescans::advisories::{AdvisoriesImported, KevReplaced};

use super::own_run::finish_own_rescans;
use super::read_upload;
use crate::commands::prelude::*;
use crate::terminal::print_holdings;

const MAX_FILE_BYTES: usize = 1 << 30;
/// What a request takes before compression, so that it passes API Gateway in size and in time.
const BATCH_BYTES: usize = 16 << 20;
const NOTES_PER_REQUEST: usize = 10_000;
const MAX_REFUSALS_SHOWN: usize = 100;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Import OSV records, and re-evaluate the images that the changed ones touch
    #[command(after_help = "Exit status: 0 all were read, 3 some were refused, 1 failed, 2 usage.")]
    Import {
        /// JSON, JSON Lines, YAML, a zip, a folder tree of those, or - for standard input
        #[arg(required = true)]
        files: Vec<PathBuf>,
    },
    /// Replace CISA's catalog of Known Exploited Vulnerabilities
    Kev { file: PathBuf },
    /// Count the advisories, and show their dates and the feeds
    Status,
}

impl ClientCommand for Command {
    fn scans(&self) -> bool {
        !matches!(self, Self::Status)
    }

    async fn run(self, client: &Client) -> Result<ExitCode> {
        match self {
            Self::Import { files } => import(client, files).await,
            Self::Kev { file } => {
                let replaced = client.call(REPLACE_KEV, read_upload(&file, MAX_BYTES)?).await?;
                finish_own_rescans(client).await?;
                client.show(&replaced, |KevReplaced { count, added, removed }| {
                    say(format_args!(
                        "The catalog lists {count}: {added} added, {removed} removed."
                    ))
                })
            }
            Self::Status => {
                client.show(&client.call(GET_ADVISORY_STATUS, ()).await?, print_holdings)
            }
        }
    }
}

/// The records of the user's files, as compressed requests.
struct Requests {
    batches: osv::Batches,
    full: Vec<Vec<u8>>,
    refusals: Vec<RecordError>,
    /// Those of the refused records that leave a gap.
    missing: Vec<RefusedRecord>,
}

impl Requests {
    /// Each record is read here first, so that a refusal names its place in the user's own file.
    fn add(&mut self, path: &Path) -> Result<()> {
        let mut failure = Ok(());
        let mut take = |place: String, piece: osv::RawRecord<'_>| {
            let (text, file) = (piece.text, piece.file.or(path.to_str()));
            match piece.json().and_then(|json| self.batches.add(json)) {
                Ok(None) => {}
                Ok(Some(batch)) => match compress(batch) {
                    Ok(request) => self.full.push(request),
                    Err(error) => failure = Err(error),
                },
                Err(cause) => {
                    self.missing.extend(RefusedRecord::of(text, file, &cause));
                    let record = format!("{}, {place}", path.display());
                    self.refusals.push(RecordError { record, cause: cause.to_string() });
                }
            }
        };
        // An archive may expand to any size, as only one of its files is open at a time.
        osv::split(&read_upload(path, MAX_FILE_BYTES)?, usize::MAX, &mut take)
            .with_context(|| format!("{} cannot be read to its end", path.display()))?;
        Ok(failure?)
    }
}

fn compress(batch: String) -> std::io::Result<Vec<u8>> {
    zstd::bulk::compress(batch.as_bytes(), 9)
}

/// The files of records under `folder`, in order. `seen` keeps a link from leading in a circle.
fn files_under(folder: &Path, seen: &mut HashSet<PathBuf>) -> Result<Vec<PathBuf>> {
    let failed = || format!("{} cannot be listed", folder.display());
    if !seen.insert(folder.canonicalize().with_context(failed)?) {
        return Ok(Vec::new());
    }
    let entries = folder.read_dir().and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let mut entries = entries.with_context(failed)?;
    entries.sort_by_key(|entry| entry.file_name());
    let mut files = Vec::new();
    for entry in entries {
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        if osv::is_hidden(&name) {
            continue;
        } else if path.is_dir() {
            files.extend(files_under(&path, seen)?);
        } else if osv::is_file_name(&name) {
            files.push(path);
        }
    }
    Ok(files)
}

fn read_all(paths: Vec<PathBuf>) -> Result<Requests> {
    let mut requests = Requests {
        batches: osv::Batches::new(BATCH_BYTES),
        full: Vec::new(),
        refusals: Vec::new(),
        missing: Vec::new(),
    };
    for path in paths {
        let files = match path.is_dir() {
            true => files_under(&path, &mut HashSet::new())?,
            false => vec![path.clone()],
        };
        anyhow::ensure!(!files.is_empty(), "{} holds no JSON, YAML or zip file", path.display());
        files.iter().try_for_each(|file| requests.add(file))?;
    }
    Ok(requests)
}

/// Before the readable records, so that one of those settles a refused copy of itself.
async fn report_missing(client: &Client, missing: &[RefusedRecord]) -> Result<()> {
    for records in missing.chunks(NOTES_PER_REQUEST) {
        let notes =
            compress(records.iter().map(RefusedRecord::to_note).collect::<Result<_, _>>()?)?;
        match client.call(IMPORT_ADVISORIES, notes).await {
            // A server of the first release has no gaps, and finds no record in them.
            Err(error) if refusal(&error).is_some_and(|it| it.status == 422) => break,
            reply => reply?,
        };
    }
    Ok(())
}

fn print_refusal(RecordError { record, cause }: &RecordError) {
    note(inert(&format!("refused {record}: {cause}")));
}

async fn import(client: &Client, paths: Vec<PathBuf>) -> Result<ExitCode> {
    let Requests { batches, full, refusals, missing } =
        read_all(paths).context("nothing was imported")?;
    let osv::FramingRequests { first, last, repeated, ecosystems } = batches.finish();
    let (first, last) = (first.map(compress).transpose()?, last.map(compress).transpose()?);
    let requests = Vec::from_iter(first.into_iter().chain(full).chain(last));
    report_missing(client, &missing).await.context("nothing was imported")?;
    if let ([], [RecordError { record, cause }, others @ ..]) = (&requests[..], &refusals[..]) {
        others.iter().take(MAX_REFUSALS_SHOWN).for_each(print_refusal);
        anyhow::bail!("there is no OSV record to import; {record}: {cause}");
    }
    let mut all =
        AdvisoriesImported { refused: refusals.len(), refusals, ..AdvisoriesImported::default() };
    for (sent, request) in requests.into_iter().enumerate() {
        let stopped = || match sent > 0 && repeated > 0 {
            true => format!(
                "importing stopped; until it is repeated, these are not covered: {}",
                joined(&ecosystems)
            ),
            false => "importing stopped; it is safe to repeat".to_owned(),
        };
        let imported = client.call(IMPORT_ADVISORIES, request).await.with_context(stopped)?;
        all.added += imported.added;
        all.updated += imported.updated;
        all.unchanged += imported.unchanged;
        all.unmatchable += imported.unmatchable;
        all.corrected += imported.corrected;
        all.refused += imported.refused;
        all.refusals.extend(imported.refusals);
    }
    all.unchanged = all.unchanged.saturating_sub(repeated);
    finish_own_rescans(client).await?;
    all.refusals.truncate(MAX_REFUSALS_SHOWN);
    client.show(
        &all,
        |AdvisoriesImported {
             added,
             updated,
             unchanged,
             unmatchable,
             corrected,
             refused,
             refusals,
         }| {
            refusals.iter().for_each(print_refusal);
            say(format_args!(
                "{added} added, {updated} updated, {unchanged} unchanged, {refused} refused."
            ));
            if *corrected > 0 {
                let advisories = count(*corrected, "refused advisory is", "refused advisories are");
                note(format_args!("{advisories} no longer a gap."));
            }
            if *unmatchable > 0 {
                note(format_args!(
                    "{} no version of any package of a supported ecosystem.",
                    count(*unmatchable, "gives", "give")
                ));
            }
        },
    )?;
    Ok(ExitCode::from(if all.refused > 0 { 3 } else { 0 }))
}

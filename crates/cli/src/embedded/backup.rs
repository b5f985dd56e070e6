//! Copying a data folder, in use or not, and copying it back.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use scanplane_platform::disposal;
use scanplane_platform::embedded::EmbeddedDynamo;
use serde::{Deserialize, Serialize};

use super::DataFolder;
use super::folder::{BLOBS, TABLE, create_private, or_usual};

const LABEL: &str = "backup.json";

/// Written last, so that only a whole backup has one.
#[derive(Serialize, Deserialize)]
pub struct BackupManifest {
    pub made_at: Timestamp,
    pub size: BackupSize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BackupSize {
    pub files: u64,
    pub bytes: u64,
}

/// The table goes first. Every blob that it points to is then there, and stays for a grace period.
pub fn make(data: Option<PathBuf>, backup: &Path) -> Result<BackupManifest> {
    let (data, made_at) = (or_usual(data)?, Timestamp::now());
    ensure!(data.join(TABLE).exists(), "{} is not a data folder", data.display());
    let is_free = fs::read_dir(backup).map_or(true, |mut entries| entries.next().is_none());
    ensure!(is_free, "{} is not empty; name a new folder", backup.display());
    ensure!(
        !std::path::absolute(backup)?.starts_with(std::path::absolute(&data)?),
        "a backup cannot be inside its data folder"
    );
    create_private(backup)?;

    EmbeddedDynamo::copy(&data.join(TABLE), &backup.join(TABLE))?;
    flush(&backup.join(TABLE))?;
    copy_tree(&data.join(BLOBS), &backup.join(BLOBS))?;
    ensure!(
        Timestamp::now() < made_at + disposal::GRACE,
        "it took so long that blobs may be missing; stop `serve`, and try again"
    );
    let label = BackupManifest { made_at, size: contents_of(backup)? };
    fs::write(backup.join(LABEL), serde_json::to_vec_pretty(&label)?)?;
    flush(&backup.join(LABEL))?;
    flush_folder(backup)?;
    Ok(label)
}

/// The table goes last, so that an interrupted restore can be run again.
pub fn restore(backup: &Path, folder: &DataFolder) -> Result<BackupManifest> {
    let label =
        fs::read(backup.join(LABEL)).ok().and_then(|json| serde_json::from_slice(&json).ok());
    let label: BackupManifest =
        label.with_context(|| format!("it has no readable {LABEL}, so it is no whole backup"))?;
    let (made, found) = (label.size, contents_of(backup)?);
    ensure!(
        found == made,
        "it was made with {} files of {} bytes, but has {} of {}",
        made.files,
        made.bytes,
        found.files,
        found.bytes
    );
    ensure!(
        !folder.table_file().exists(),
        "{} has data already; move it away, or pass another --data",
        folder.path().display()
    );

    copy_tree(&backup.join(BLOBS), &folder.blob_folder())?;
    // Opening a table writes to it, and rewriting it reads every page.
    let scratch = tempfile::tempdir_in(folder.path())?;
    let (copy, checked) = (scratch.path().join("copy"), scratch.path().join("checked"));
    io::copy(&mut File::open(backup.join(TABLE))?, &mut File::create(&copy)?)?;
    EmbeddedDynamo::copy(&copy, &checked).context("its table is damaged")?;
    flush(&checked)?;
    fs::rename(checked, folder.table_file())?;
    flush_folder(folder.path())?;
    Ok(label)
}

fn contents_of(backup: &Path) -> io::Result<BackupSize> {
    let (mut size, mut paths) =
        (BackupSize::default(), vec![backup.join(TABLE), backup.join(BLOBS)]);
    while let Some(path) = paths.pop() {
        match unless_gone(fs::metadata(&path))? {
            Some(folder) if folder.is_dir() => paths.extend(entries(&path)?),
            Some(file) => {
                size = BackupSize { files: size.files + 1, bytes: size.bytes + file.len() }
            }
            None => {}
        }
    }
    Ok(size)
}

/// A blob that is collected meanwhile was not needed.
fn copy_tree(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        return unless_gone(fs::copy(from, to))?.map_or(Ok(()), |_| flush(to));
    }
    create_private(to)?;
    for entry in entries(from)? {
        copy_tree(&entry, &to.join(entry.file_name().unwrap_or_default()))?;
    }
    flush_folder(to)
}

/// Hidden files are blobs half written, or what a file manager has left.
fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    Ok(entries.iter().map(fs::DirEntry::path).collect())
}

fn unless_gone<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

fn flush(file: &Path) -> io::Result<()> {
    File::options().read(true).write(cfg!(windows)).open(file)?.sync_all()
}

fn flush_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { flush(folder) } else { Ok(()) }
}

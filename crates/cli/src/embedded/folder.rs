use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use etcetera::BaseStrategy;
use etcetera::base_strategy::choose_native_strategy;
use scanplane_connectors::aws::{AwsConnector, Pacing};
use scanplane_connectors::sample::SampleAws;
use scanplane_core::ids;
use serde::{Deserialize, Serialize};

pub(super) const TABLE: &str = "table.sqlite";
pub(super) const BLOBS: &str = "blobs";
const LOCK: &str = "lock";
/// Among the blobs, so that a backup has it too.
const SAMPLE: &str = "sample-estate";
const SERVED: &str = "serve.json";
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// How commands reach the `serve` that holds a folder.
#[derive(Serialize, Deserialize)]
pub struct ServerAddress {
    pub url: String,
    /// Good for as long as that process lives.
    pub token: String,
    #[serde(default)]
    pub public_url: Option<String>,
}

pub enum FolderOrServer {
    Opened(DataFolder),
    Served(ServerAddress),
}

/// A data folder that no other process is using. The lock ends with the process, however it dies.
pub struct DataFolder {
    path: PathBuf,
    _lock: File,
}

impl DataFolder {
    /// Opens `path`, or the platform's usual place for application data.
    pub fn open(path: Option<PathBuf>) -> Result<Self> {
        let path = or_usual(path)?;
        Self::try_open(&path)?.ok_or_else(|| in_use(&path))
    }

    /// Like [`open`](Self::open), but defers to a `serve`, and waits a while for another command.
    pub async fn visit(path: Option<PathBuf>) -> Result<FolderOrServer> {
        let (path, began) = (or_usual(path)?, Instant::now());
        while began.elapsed() < LONGEST_WAIT {
            if let Some(folder) = Self::try_open(&path)? {
                return Ok(FolderOrServer::Opened(folder));
            }
            let served = fs::read(path.join(SERVED)).ok();
            if let Some(served) = served.and_then(|json| serde_json::from_slice(&json).ok()) {
                return Ok(FolderOrServer::Served(served));
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Err(in_use(&path))
    }

    fn try_open(path: &Path) -> Result<Option<Self>> {
        let unusable = || format!("cannot use the data folder {}", path.display());
        let lock = create_private(path).and_then(|()| File::create(path.join(LOCK)));
        let lock = lock.with_context(unusable)?;
        match lock.try_lock() {
            Ok(()) => {
                // Only a `serve` that was killed leaves this behind.
                let _ = fs::remove_file(path.join(SERVED));
                Ok(Some(Self { path: path.to_owned(), _lock: lock }))
            }
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error).with_context(unusable),
        }
    }

    /// Tells commands where this folder is served, until it is closed.
    pub fn announce(&self, served: &ServerAddress) -> Result<()> {
        let written = self.write_private(&self.path.join(SERVED), &serde_json::to_string(served)?);
        written.with_context(|| format!("cannot write to {}", self.path.display()))
    }

    /// The demo's own folder, emptied; or a temporary one, if that is in use or cannot be made.
    pub fn for_demo() -> Result<Self> {
        let usual =
            || Self::open(Some(choose_native_strategy()?.cache_dir().join("scanplane-demo")));
        let temporary =
            || Self::open(Some(tempfile::TempDir::with_prefix("scanplane-demo-")?.keep()));
        let folder = usual().or_else(|_| temporary())?;
        for entry in fs::read_dir(&folder.path)? {
            let entry = entry?;
            match entry.file_type()?.is_dir() {
                true => fs::remove_dir_all(entry.path())?,
                false if entry.file_name() != LOCK => fs::remove_file(entry.path())?,
                false => {}
            }
        }
        create_private(&folder.blob_folder())?;
        File::create(folder.blob_folder().join(SAMPLE))?;
        Ok(folder)
    }

    pub fn is_the_demos(&self) -> bool {
        self.blob_folder().join(SAMPLE).exists()
    }

    /// The demo's folder goes on scanning the sample. Its made-up accounts must never be looked
    /// for with someone's real credentials.
    pub async fn connector(&self) -> anyhow::Result<AwsConnector> {
        if !self.is_the_demos() {
            return Ok(AwsConnector::from_environment(None).await?);
        }
        let estate = SampleAws::company();
        estate.an_hour_later();
        Ok(estate.connector(Pacing::NONE))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn table_file(&self) -> PathBuf {
        self.path.join(TABLE)
    }

    pub fn blob_folder(&self) -> PathBuf {
        self.path.join(BLOBS)
    }

    pub fn token_file(&self) -> PathBuf {
        self.path.join("operator-token")
    }

    /// The token kept here, made on first use.
    pub fn operator_token(&self) -> Result<String> {
        let file = self.token_file();
        let token = match fs::read_to_string(&file) {
            Err(error) if error.kind() == ErrorKind::NotFound => self.make_token(),
            read => read,
        };
        token.with_context(|| format!("cannot use {}", file.display()))
    }

    fn make_token(&self) -> io::Result<String> {
        let token = format!("spo_{}{}", ids::random_token(), ids::random_token());
        self.write_private(&self.token_file(), &token).map(|()| token)
    }

    fn write_private(&self, path: &Path, line: &str) -> io::Result<()> {
        // A temporary file is readable by its owner alone from the start, and keeps that mode.
        let mut file = tempfile::NamedTempFile::new_in(&self.path)?;
        writeln!(file, "{line}")?;
        file.as_file().sync_all()?;
        Ok(file.persist(path).map(drop)?)
    }
}

impl Drop for DataFolder {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.path.join(SERVED));
    }
}

pub fn or_usual(path: Option<PathBuf>) -> Result<PathBuf> {
    let usual = || choose_native_strategy().map(|folders| folders.data_dir().join("scanplane"));
    path.map_or_else(usual, Ok).context("there is no home folder; pass --data")
}

fn in_use(path: &Path) -> anyhow::Error {
    anyhow!(
        "another scanplane is already using the data folder {}; stop it, or pass another --data",
        path.display()
    )
}

/// An inventory is a map for an attacker.
pub fn create_private(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

//! The real DynamoDB client, with an HTTP connector that answers from SQLite instead of a socket.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use aws_sdk_dynamodb::config::retry::RetryConfig;
use aws_sdk_dynamodb::config::{BehaviorVersion, Region, StalledStreamProtectionConfig};
use aws_smithy_runtime_api::client::http::{
    HttpConnector, HttpConnectorFuture, SharedHttpConnector, http_client_fn,
};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_runtime_api::client::result::ConnectorError;
use dynoxide::Database;
use dynoxide::actions::transact_write_items::TransactWriteItemsRequest;
use dynoxide::errors::DynoxideError;
use serde::de::DeserializeOwned;

use super::worker::{EngineThread, disk_full, reply};
use crate::prelude::*;
use crate::table::Table;

#[derive(Clone)]
pub struct EmbeddedDynamo {
    engine: Engine,
    worker: Arc<EngineThread>,
}

#[derive(Clone)]
struct Engine {
    database: Database,
    /// No reply is lost inside a process, unless a test loses it. Recognising a repeated
    /// transaction costs time in proportion to all those of the last ten minutes.
    recognises_repeats: bool,
}

impl EmbeddedDynamo {
    pub fn open(file: &Path) -> StoreResult<Self> {
        let path = utf8(file)?;
        let database = Database::new(path).map_err(|error| failed(path, &error))?;
        // Despite its name, this is the way to have SQLite leave each commit's fsync to the worker.
        database.disable_bulk_loading().map_err(|error| failed(path, &error))?;
        Self::over(database, Some(format!("{path}-wal").into()))
    }

    pub fn in_memory() -> StoreResult<Self> {
        Self::over(Database::memory().map_err(|error| failed("table", &error))?, None)
    }

    fn over(database: Database, log: Option<PathBuf>) -> StoreResult<Self> {
        let engine = Engine { database, recognises_repeats: log.is_none() };
        let own = engine.clone();
        let worker = EngineThread::start(move |request| respond(&own, request), log);
        let worker =
            worker.map_err(|error| StoreError::unavailable("opening the table", &error))?;
        Ok(Self { engine, worker: Arc::new(worker) })
    }

    /// Writes the table in `file`, as it is at one moment, to `copy`. Another process may have it open.
    pub fn copy(file: &Path, copy: &Path) -> StoreResult<()> {
        let (path, copy) = (utf8(file)?, utf8(copy)?);
        Database::new(path)
            .and_then(|table| table.vacuum_into(copy))
            .map_err(|error| failed(path, &error))
    }

    /// Answers on the caller's thread, and without waiting for the disk.
    pub fn respond(&self, request: &HttpRequest) -> HttpResponse {
        respond(&self.engine, request)
    }

    /// Deletes expired items, which DynamoDB does by itself. It reads the whole table.
    pub async fn remove_expired(&self) -> StoreResult<()> {
        let database = self.engine.database.clone();
        match tokio::task::spawn_blocking(move || database.sweep_ttl()).await {
            Ok(Ok(_)) => Ok(()),
            Ok(Err(error)) => Err(StoreError::unavailable("removing expired items", &error)),
            Err(panic) => Err(StoreError::unavailable("removing expired items", &panic)),
        }
    }
}

fn utf8(file: &Path) -> StoreResult<&str> {
    file.to_str().ok_or_else(|| StoreError::corrupt(file.display(), "its path is not UTF-8"))
}

fn failed(path: &str, error: &DynoxideError) -> StoreError {
    if is_disk_full(error) { StoreError::DiskFull } else { StoreError::corrupt(path, error) }
}

/// dynoxide passes on only SQLite's words. The second are for a quota or a limit on a file's size.
fn is_disk_full(error: &DynoxideError) -> bool {
    let text = error.to_string();
    error.status_code() == 500 && (text.contains("disk is full") || text.contains("disk I/O error"))
}

fn respond(engine: &Engine, request: &HttpRequest) -> HttpResponse {
    match answer(engine, request) {
        Ok(body) => reply(200, body),
        Err(error) if is_disk_full(&error) => disk_full(),
        Err(error) => reply(error.status_code(), error.to_json().into_bytes()),
    }
}

fn answer(engine: &Engine, request: &HttpRequest) -> Result<Vec<u8>, DynoxideError> {
    let Engine { database, recognises_repeats } = engine;
    let target = request.headers().get("x-amz-target").unwrap_or_default();
    let body = request.body().bytes().unwrap_or_default();
    match target.rsplit('.').next().unwrap_or_default() {
        "BatchGetItem" => call(body, |input| database.batch_get_item(input)),
        "CreateTable" => call(body, |input| database.create_table(input)),
        "DeleteItem" => call(body, |input| database.delete_item(input)),
        "DescribeTable" => call(body, |input| database.describe_table(input)),
        "DescribeTimeToLive" => call(body, |input| database.describe_time_to_live(input)),
        "GetItem" => call(body, |input| database.get_item(input)),
        "PutItem" => call(body, |input| database.put_item(input)),
        "Query" => call(body, |input| database.query(input)),
        "TransactWriteItems" => call(body, |mut input: TransactWriteItemsRequest| {
            input.client_request_token.take_if(|_| !recognises_repeats);
            database.transact_write_items(input)
        }),
        "UpdateItem" => call(body, |input| database.update_item(input)),
        "UpdateTimeToLive" => call(body, |input| database.update_time_to_live(input)),
        other => Err(DynoxideError::ValidationException(format!("{other} is not embedded"))),
    }
}

fn call<I: DeserializeOwned, O: Serialize>(
    body: &[u8],
    operation: impl FnOnce(I) -> Result<O, DynoxideError>,
) -> Result<Vec<u8>, DynoxideError> {
    let malformed =
        |error: serde_json::Error| DynoxideError::ValidationException(error.to_string());
    let output = operation(serde_json::from_slice(body).map_err(malformed)?)?;
    serde_json::to_vec(&output).map_err(malformed)
}

impl HttpConnector for EmbeddedDynamo {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let answer = self.worker.ask(request);
        HttpConnectorFuture::new(async {
            answer.await.map_err(|gone| ConnectorError::other(gone.into(), None))
        })
    }
}

impl fmt::Debug for EmbeddedDynamo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("EmbeddedDynamo")
    }
}

/// Opens the table behind `connector`, creating it if need be. Tests pass a connector that wraps
/// an [`EmbeddedDynamo`] to count requests or inject faults.
pub async fn table_over(connector: impl HttpConnector + 'static) -> StoreResult<Table> {
    let table = Table::new(
        aws_sdk_dynamodb::Client::from_conf(config_over(connector).build()),
        "scanplane",
    );
    table.ensure_exists().await.map(|()| table)
}

/// Nothing leaves the process, so nothing is signed.
pub fn config_over(connector: impl HttpConnector + 'static) -> aws_sdk_dynamodb::config::Builder {
    let connector = SharedHttpConnector::new(connector);
    aws_sdk_dynamodb::Config::builder()
        .behavior_version(BehaviorVersion::latest())
        .region(Region::from_static("embedded"))
        .endpoint_url("http://embedded.invalid")
        .allow_no_auth()
        .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
        .retry_config(RetryConfig::standard().with_initial_backoff(Duration::from_millis(10)))
        .http_client(http_client_fn(move |_, _| connector.clone()))
}

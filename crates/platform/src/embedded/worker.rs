//! The one thread that works on the embedded table.
//!
//! It answers whatever has been asked meanwhile, flushes SQLite's log once, and only then replies.
//! So nobody learns of a write that a power cut could undo, and concurrent writes share an fsync.

use std::fs::OpenOptions;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread::{self, JoinHandle};

use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use scanplane_core::error::DISK_FULL;
use tokio::sync::oneshot;

/// Bounds how long the first of a batch waits for the last.
const MAX_BATCH: usize = 64;

type EngineRequest = (HttpRequest, oneshot::Sender<HttpResponse>);

pub(super) struct EngineThread(Option<(mpsc::Sender<EngineRequest>, JoinHandle<()>)>);

impl EngineThread {
    pub fn start(
        respond: impl Fn(&HttpRequest) -> HttpResponse + Send + 'static,
        log: Option<PathBuf>,
    ) -> io::Result<Self> {
        let (sender, questions) = mpsc::channel::<EngineRequest>();
        let work = move || {
            while let Ok(first) = questions.recv() {
                let (mut answers, mut has_written) = (Vec::new(), false);
                for (request, asker) in
                    [first].into_iter().chain(questions.try_iter()).take(MAX_BATCH)
                {
                    has_written |= !is_read(&request);
                    answers.push((respond(&request), asker));
                }
                let flushed = log.as_deref().filter(|_| has_written).map_or(Ok(()), flush);
                let flushed = flushed.inspect_err(
                    |error| tracing::error!(%error, "the table's log was not flushed"),
                );
                for (answer, asker) in answers {
                    let _ = asker.send(if flushed.is_ok() { answer } else { disk_full() });
                }
            }
        };
        Ok(Self(Some((sender, thread::Builder::new().name("table".to_owned()).spawn(work)?))))
    }

    pub fn ask(&self, request: HttpRequest) -> oneshot::Receiver<HttpResponse> {
        let (asker, answer) = oneshot::channel();
        if let Some((questions, _)) = &self.0 {
            let _ = questions.send((request, asker));
        }
        answer
    }
}

/// The file must be closed before its folder's lock is let go.
impl Drop for EngineThread {
    fn drop(&mut self) {
        if let Some((questions, thread)) = self.0.take() {
            drop(questions);
            let _ = thread.join();
        }
    }
}

fn is_read(request: &HttpRequest) -> bool {
    let target = request.headers().get("x-amz-target").unwrap_or_default();
    target.ends_with("GetItem") || target.ends_with("Query")
}

/// SQLite holds no lock on its log, so opening and closing it here takes none away.
fn flush(log: &Path) -> io::Result<()> {
    OpenOptions::new().write(true).open(log)?.sync_data()
}

/// Its status keeps the SDK from trying again.
pub(super) fn disk_full() -> HttpResponse {
    reply(400, serde_json::json!({"__type": DISK_FULL}).to_string().into_bytes())
}

pub(super) fn reply(status: u16, body: Vec<u8>) -> HttpResponse {
    let status = reqwest::StatusCode::from_u16(status).unwrap_or(reqwest::StatusCode::BAD_GATEWAY);
    HttpResponse::new(status.into(), body.into())
}

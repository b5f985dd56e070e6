//! The API, as the commands call it: over HTTP, or through the router in this process.

mod connection;
mod gateway;
mod names;
mod written;

use std::fmt;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, bail};
use axum::Router;
use axum::body::Bytes;
use axum::http::{HeaderName, Method, Request, Response, StatusCode, header};
use scanplane_api::ProblemDocument;
use scanplane_core::ids;
use scanplane_core::input::excerpt;
use scanplane_core::page::{MAX_LIMIT, Page};
use scanplane_platform::TenantId;
use scanplane_scans::Scans;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tower::ServiceExt;

pub use self::connection::ConnectionArgs;
pub use self::names::named;
use self::written::WrittenResources;
use crate::terminal;

const ATTEMPTS: u32 = 4;
/// With [`PAUSE_WHILE_IN_PROGRESS`], outlasts the minute for which a dead request keeps its key.
const ATTEMPTS_WHILE_IN_PROGRESS: u32 = 40;
const PAUSE_WHILE_IN_PROGRESS: Duration = Duration::from_secs(2);
const EDIT_ATTEMPTS: u32 = 10;

/// A command that works through the API.
pub trait ClientCommand {
    /// Whether, with no server, this process must be able to scan.
    fn scans(&self) -> bool {
        false
    }

    /// Whether a local folder that lacks the tenant should get it. A command that only reads must
    /// not, or a mistyped name would look like a tenant with nothing wrong.
    fn may_create(&self, tenant: &TenantId) -> bool {
        *tenant == TenantId::default()
    }

    async fn run(self, client: &Client) -> anyhow::Result<ExitCode>;
}

#[derive(Clone)]
pub struct Client {
    transport: Transport,
    token: String,
    /// `None` when the token says which.
    tenant: Option<TenantId>,
    /// `If-Match` or `If-None-Match`, with its tag.
    condition: Option<(HeaderName, String)>,
    written: WrittenResources,
    pub wants_json: bool,
}

#[derive(Clone)]
enum Transport {
    Http { client: reqwest::Client, root: String },
    InProcess { router: Router, scans: Scans },
}

/// The API's refusal.
#[derive(Debug)]
pub struct ApiError(pub ProblemDocument);

impl fmt::Display for ApiError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ProblemDocument { status, detail, trace_id, .. } = &self.0;
        formatter.write_str(detail)?;
        if *status >= 500 { write!(formatter, " (trace {trace_id})") } else { Ok(()) }
    }
}

impl std::error::Error for ApiError {}

impl ApiError {
    pub fn of(error: &anyhow::Error) -> Option<&ProblemDocument> {
        error.downcast_ref::<Self>().map(|refused| &refused.0)
    }
}

impl Client {
    /// The system itself, when there is no server and this process is all of it.
    pub fn own_scans(&self) -> Option<&Scans> {
        match &self.transport {
            Transport::InProcess { scans, .. } => Some(scans),
            Transport::Http { .. } => None,
        }
    }

    pub fn for_tenant(&self, tenant: TenantId) -> Self {
        Self { tenant: Some(tenant), ..self.clone() }
    }

    /// Its requests are refused if what they change is no longer at `etag`.
    pub fn if_match(&self, etag: String) -> Self {
        Self { condition: Some((header::IF_MATCH, etag)), ..self.clone() }
    }

    /// The document with its `ETag`, unless that is still `known`.
    pub async fn get_tagged<T: DeserializeOwned>(
        &self,
        path: &str,
        known: Option<String>,
    ) -> anyhow::Result<Option<(T, String)>> {
        let client =
            Self { condition: known.map(|etag| (header::IF_NONE_MATCH, etag)), ..self.clone() };
        let response = client.exchange(Method::GET, path, "application/json", Bytes::new()).await?;
        if response.status() == StatusCode::NOT_MODIFIED {
            return Ok(None);
        }
        let document = decode(&response)?;
        let etag =
            response.headers().get(header::ETAG).context("the server's reply has no ETag")?;
        Ok(Some((document, etag.to_str()?.to_owned())))
    }

    /// Reads the document at `path`, and sends the patch that `edit` makes of it, on condition that
    /// it is still as it was read. If someone else got in first, it starts again from their version.
    pub async fn edit<T: DeserializeOwned>(
        &self,
        path: &str,
        mut edit: impl AsyncFnMut(T) -> anyhow::Result<Value>,
    ) -> anyhow::Result<T> {
        let mut attempt = 1;
        loop {
            let read = self.get_tagged(path, None).await?;
            let (old, etag) = read.context("the server's reply has no document")?;
            match self.if_match(etag).call(Method::PATCH, path, edit(old).await?).await {
                Err(error)
                    if attempt < EDIT_ATTEMPTS
                        && ApiError::of(&error).is_some_and(|problem| problem.status == 412) => {}
                done => return done,
            }
            attempt += 1;
        }
    }

    /// For the operator alone.
    pub async fn has_tenant(&self) -> anyhow::Result<bool> {
        match self
            .get::<Value>(&format!("/tenants/{}", self.tenant.clone().unwrap_or_default()))
            .await
        {
            Err(error) if ApiError::of(&error).is_some_and(|problem| problem.status == 404) => {
                Ok(false)
            }
            found => found.map(|_| true),
        }
    }

    pub async fn ensure_tenant(&self) -> anyhow::Result<()> {
        if !self.has_tenant().await?
            && let Err(error) =
                self.post::<Value>("/tenants", serde_json::json!({"id": self.tenant})).await
            && ApiError::of(&error).is_none_or(|problem| problem.code != "name_taken")
        {
            return Err(error);
        }
        Ok(())
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<T> {
        self.call(Method::GET, path, Value::Null).await
    }

    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: Value) -> anyhow::Result<T> {
        self.call(Method::POST, path, body).await
    }

    /// `query` is an object, whose nulls are left out.
    pub async fn query<T: DeserializeOwned>(&self, path: &str, query: Value) -> anyhow::Result<T> {
        self.get(&with_query(path, query)?).await
    }

    /// Hands over a list's pages in turn, up to `limit` items, and returns the cursor after them.
    pub async fn each_page<T: DeserializeOwned>(
        &self,
        path: &str,
        mut query: Value,
        limit: Option<usize>,
        mut take: impl FnMut(Vec<T>) -> anyhow::Result<()>,
    ) -> anyhow::Result<Option<String>> {
        let mut wanted = limit.unwrap_or(usize::MAX);
        loop {
            query["limit"] = wanted.min(MAX_LIMIT as usize).into();
            let Page { items, next_cursor } = self.query(path, query.clone()).await?;
            wanted = wanted.saturating_sub(items.len());
            take(items)?;
            match next_cursor {
                Some(cursor) if wanted > 0 => query["cursor"] = cursor.into(),
                cursor => return Ok(cursor),
            }
        }
    }

    pub async fn list<T: DeserializeOwned>(
        &self,
        path: &str,
        query: Value,
        limit: Option<usize>,
    ) -> anyhow::Result<Page<T>> {
        let mut items = Vec::new();
        let take = |page| {
            items.extend(page);
            Ok(())
        };
        let next_cursor = self.each_page(path, query, limit, take).await?;
        Ok(Page { items, next_cursor })
    }

    /// Prints `document` as JSON if that was asked for, and for people otherwise.
    pub fn show<T: Serialize>(
        &self,
        document: &T,
        for_people: impl FnOnce(&T),
    ) -> anyhow::Result<ExitCode> {
        if self.wants_json {
            terminal::print_json(document)?
        } else {
            for_people(document)
        }
        Ok(ExitCode::SUCCESS)
    }

    pub async fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Value,
    ) -> anyhow::Result<T> {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        self.send(method, path, "application/json", body.into()).await
    }

    /// Compressed, so that a large file passes API Gateway.
    pub async fn upload<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        mut file: Vec<u8>,
    ) -> anyhow::Result<T> {
        let is_compressed =
            matches!(file[..], [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] | [b'P', b'K', ..]);
        if !is_compressed {
            file = zstd::bulk::compress(&file, 9)?;
        }
        self.send(method, path, "application/octet-stream", file.into()).await
    }

    async fn send<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        media_type: &str,
        body: Bytes,
    ) -> anyhow::Result<T> {
        decode(&self.exchange(method, path, media_type, body).await?)
    }

    /// Rides out a busy or briefly absent server. Each attempt at a POST carries the same
    /// idempotency key, so it takes effect once.
    async fn exchange(
        &self,
        method: Method,
        path: &str,
        media_type: &str,
        body: Bytes,
    ) -> anyhow::Result<Response<Bytes>> {
        let mut request = Request::builder().method(&method).uri(format!("/api/v1{path}"));
        request = request.header(header::AUTHORIZATION, format!("Bearer {}", self.token));
        if let Some(tenant) = &self.tenant {
            request = request.header("x-tenant-id", tenant.as_str());
        }
        if let Some((name, etag)) = &self.condition {
            request = request.header(name, etag);
        }
        // Applying is safe to repeat as it is, and a repeat must go on where a timeout stopped it.
        if method == Method::POST && path != "/apply" {
            request = request.header("idempotency-key", ids::random_token());
        }
        let request = request.header(header::CONTENT_TYPE, media_type).body(body);
        let request =
            request.context("the token or a name holds characters that cannot be sent")?;

        let mut attempt = 1;
        loop {
            let sent = self.transport.send(request.clone()).await;
            match pause_before_retrying(&sent, attempt) {
                Some(pause) => tokio::time::sleep(pause).await,
                None => {
                    let (tenant, asked) =
                        (self.tenant.as_ref(), (&method, path, &request.body()[..]));
                    return sent.inspect(|reply| self.written.record(tenant, asked, reply));
                }
            }
            attempt = attempt.saturating_add(1);
        }
    }
}

fn decode<T: DeserializeOwned>(response: &Response<Bytes>) -> anyhow::Result<T> {
    let (status, body) = (response.status(), response.body());
    if status.is_success() {
        return serde_json::from_slice(body).context("the server's reply is not scanplane's");
    }
    match serde_json::from_slice(body) {
        Ok(problem) => Err(ApiError(problem).into()),
        Err(_) => {
            bail!("the server answered {status}: {}", excerpt(&String::from_utf8_lossy(body), 200))
        }
    }
}

fn pause_before_retrying(sent: &anyhow::Result<Response<Bytes>>, attempt: u32) -> Option<Duration> {
    let back_off = Duration::from_millis(100 << attempt.min(ATTEMPTS));
    let Ok(response) = sent else { return (attempt < ATTEMPTS).then_some(back_off) };
    if !matches!(response.status().as_u16(), 409 | 429 | 502..=504) {
        return None;
    }
    let asked = response
        .headers()
        .get(header::RETRY_AFTER)
        .and_then(|seconds| seconds.to_str().ok()?.parse().ok());
    let pause = asked.map_or(back_off, |seconds: u64| Duration::from_secs(seconds.min(60)));
    let problem = serde_json::from_slice::<ProblemDocument>(response.body());
    match problem.as_ref().map(|problem| problem.code.as_str()) {
        // A long-poll that may not wait is a plain poll.
        Ok("too_many_waiters") => return Some(pause),
        // Whether it took effect will be known soon, and giving up would invite a second one.
        Ok("request_in_progress") => {
            let pause = if attempt < ATTEMPTS { pause } else { PAUSE_WHILE_IN_PROGRESS };
            return (attempt < ATTEMPTS_WHILE_IN_PROGRESS).then_some(pause);
        }
        _ => {}
    }
    (response.status() != StatusCode::CONFLICT && attempt < ATTEMPTS).then(|| {
        if pause > Duration::from_secs(2) {
            terminal::note(format_args!(
                "The server answered {}; trying again in {pause:?}.",
                response.status()
            ));
        }
        pause
    })
}

impl Transport {
    async fn send(&self, request: Request<Bytes>) -> anyhow::Result<Response<Bytes>> {
        let (head, body) = match self {
            Self::InProcess { router, .. } => {
                router.clone().oneshot(request.map(axum::body::Body::from)).await?.into_parts()
            }
            Self::Http { client, root } => {
                let response = gateway::send(client, root, request).await?;
                Response::from(response).map(axum::body::Body::new).into_parts()
            }
        };
        Ok(Response::from_parts(head, axum::body::to_bytes(body, usize::MAX).await?))
    }
}

pub fn with_query(path: &str, query: Value) -> anyhow::Result<String> {
    Ok(format!("{path}?{}", serde_urlencoded::to_string(without_nulls(query))?))
}

/// For a patch, in which a null would clear what its flag's absence should keep.
pub fn without_nulls(mut object: Value) -> Value {
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|_, value| !value.is_null());
    }
    object
}

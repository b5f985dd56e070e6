use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use jiff::SignedDuration;
use scanplane_api::OperatorToken;
use scanplane_core::clock::SystemClock;
use scanplane_core::ids;
use scanplane_platform::{Actor, TenantId, tenants};
use tokio_util::sync::CancellationToken;

use super::{DataArgs, OPERATOR_TOKEN_VARIABLE};
use crate::embedded::{
    BackgroundRuntime, DataFolder, EmbeddedStack, FolderOrServer, ServerAddress, or_usual,
};
use crate::terminal::{browser, say};

/// How long requests in flight get to finish at shutdown.
const DRAIN: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[command(
    after_help = "The operator's token is SCANPLANE_OPERATOR_TOKEN, or one kept in the data folder."
)]
pub struct Args {
    #[command(flatten)]
    folder: DataArgs,
    /// The address to listen on
    #[arg(long, default_value = "127.0.0.1:8080", value_name = "ADDRESS")]
    listen: SocketAddr,
    /// How often the planner looks for due scopes, such as 30s or 200ms
    #[arg(long, default_value = "30s", value_name = "DURATION", value_parser = parse_tick)]
    tick: Duration,
    /// The operator's settings, as TOML
    #[arg(long, env = "SCANPLANE_SETTINGS", value_name = "FILE")]
    settings: Option<PathBuf>,
}

fn parse_tick(text: &str) -> Result<Duration, &'static str> {
    let tick = text.parse::<SignedDuration>().ok().filter(SignedDuration::is_positive);
    tick.map(SignedDuration::unsigned_abs)
        .ok_or("expected a duration above zero, such as 30s or 200ms")
}

pub async fn run(args: Args) -> Result<ExitCode> {
    serve(DataFolder::open(args.folder.data.clone())?, args, |_, _| {}).await
}

/// Serves the folder too, unless something does already.
pub async fn open_console(args: Args) -> Result<ExitCode> {
    match DataFolder::visit(args.folder.data.clone()).await? {
        FolderOrServer::Opened(folder) => serve(folder, args, browser::sign_in).await,
        FolderOrServer::Served(served) => {
            browser::sign_in(&served, &or_usual(args.folder.data)?);
            Ok(ExitCode::SUCCESS)
        }
    }
}

async fn serve(
    folder: DataFolder,
    args: Args,
    when_ready: fn(&ServerAddress, &Path),
) -> Result<ExitCode> {
    let interrupted = super::interrupted()?;
    let open_files = allow_many_connections();
    let settings = super::read_settings(args.settings.as_deref())?;
    settings
        .webhooks
        .iter()
        .try_for_each(|webhook| webhook.check_secret())
        .map_err(anyhow::Error::msg)?;
    let (token, token_source) = operator_token(&folder)?;
    let listener = scanplane_server::bind(args.listen)
        .with_context(|| format!("cannot listen on {}; pass another --listen", args.listen))?;
    let data = folder.path().display().to_string();

    let aws = folder.connector().await?;
    let background = BackgroundRuntime::start().context("cannot start the threads for scans")?;
    let stack = EmbeddedStack::start_on(
        background.handle(),
        folder,
        &settings,
        Arc::new(SystemClock),
        Some(aws),
    )
    .await?;
    tenants::ensure(&stack.scans().platform, &Actor::operator(TenantId::default(), "serve"))
        .await?;
    stack.start_planner(args.tick).await?;
    let served =
        ServerAddress { url: local_url(listener.local_addr()?), token: ids::random_token() };
    let router = stack.router(vec![token, served.token.parse().map_err(anyhow::Error::msg)?]);
    stack.folder.announce(&served)?;
    say(format_args!("scanplane is listening on http://{}", listener.local_addr()?));
    say(format_args!("Data folder: {data}\nOperator token: {token_source}"));
    when_ready(&served, stack.folder.path());

    let (stop, memory) = (CancellationToken::new(), stack.scans().platform.capacity.memory());
    let cap = scanplane_server::max_connections(memory, open_files);
    tracing::info!(memory_mb = memory >> 20, connections = cap, "limits of this process");
    let server = scanplane_server::spawn(listener, router, cap, stop.clone());

    interrupted.await;
    tracing::info!("stopping; tasks in flight save their place");
    stack.app.config.caches.close();
    stop.cancel();
    if tokio::time::timeout(DRAIN, server).await.is_err() {
        tracing::warn!("some requests were still open");
    }
    stack.stop().await;
    Ok(ExitCode::SUCCESS)
}

/// Each reader that waits for a change holds one, and shells allow as few as 256 open files.
/// Returns how many may be open now.
#[cfg(unix)]
fn allow_many_connections() -> Option<usize> {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    /// The most that macOS accepts.
    const WANTED: u64 = 10_240;
    let limit = getrlimit(Resource::Nofile);
    let current =
        limit.current.map(|current| current.max(limit.maximum.unwrap_or(WANTED).min(WANTED)));
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current, ..limit }) {
        tracing::warn!(%error, "the limit on open files could not be raised");
    }
    getrlimit(Resource::Nofile).current.and_then(|files| files.try_into().ok())
}

#[cfg(not(unix))]
fn allow_many_connections() -> Option<usize> {
    None
}

fn local_url(mut address: SocketAddr) -> String {
    match address {
        SocketAddr::V4(any) if any.ip().is_unspecified() => {
            address.set_ip(Ipv4Addr::LOCALHOST.into())
        }
        SocketAddr::V6(any) if any.ip().is_unspecified() => {
            address.set_ip(Ipv6Addr::LOCALHOST.into())
        }
        _ => {}
    }
    format!("http://{address}")
}

/// The token, and where a person can find it.
fn operator_token(folder: &DataFolder) -> Result<(OperatorToken, String)> {
    let (token, source) = match std::env::var_os(OPERATOR_TOKEN_VARIABLE) {
        Some(token) => {
            (token.to_string_lossy().into_owned(), format!("${OPERATOR_TOKEN_VARIABLE}"))
        }
        None => (folder.operator_token()?, folder.token_file().display().to_string()),
    };
    let token = token.parse().map_err(|cause| anyhow!("{source}: {cause}"))?;
    Ok((token, source))
}

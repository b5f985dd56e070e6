//! Accepting connections, so that neither many nor slow ones can keep others out.

mod slow_lane;
mod tls;
mod write_timeout;

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::http::Extensions;
use http_body_util::BodyExt;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use scanplane_api::{OpenRequest, OverTls};
use scanplane_platform::capacity::FairSemaphore;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tower::ServiceExt;

use self::slow_lane::SlowLane;
pub use self::tls::Tls;
use self::write_timeout::WriteTimeout;

/// For a request's head to arrive. It is also how long a connection may be idle, or its client
/// read nothing.
const HEAD_TIMEOUT: Duration = Duration::from_secs(30);
/// The longest head, and so all that a connection holds before anyone knows whose it is.
const BUFFER_BYTES: usize = 32 << 10;
/// A connection's buffers and task come to a quarter of this.
const MEMORY_PER_CONNECTION: usize = 256 << 10;
/// For the table, blobs, connectors and webhooks.
const SPARE_FILES: usize = 512;
/// Connections that wait to be accepted. Past the usual 128, a client has to try again a second later.
const BACKLOG: u32 = 4096;

pub fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // It allows a quick restart, but on Windows it would also let another program take the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

pub fn max_connections(memory: usize, open_files: Option<usize>) -> usize {
    let files = open_files.map_or(usize::MAX, |all| all - SPARE_FILES.min(all / 2));
    files.min(memory / MEMORY_PER_CONNECTION).max(1)
}

/// Serves until `stop` fires and the requests in flight have ended. At the cap, the connection that
/// has waited longest for a request makes way for a new one.
pub fn spawn(
    listener: TcpListener,
    tls: Option<Tls>,
    router: Router,
    cap: usize,
    stop: CancellationToken,
) -> JoinHandle<()> {
    // Spawned here, so that it is compiled with this crate's optimisation and not its caller's.
    tokio::spawn(serve(listener, tls, router, cap, stop))
}

async fn serve(
    listener: TcpListener,
    tls: Option<Tls>,
    router: Router,
    cap: usize,
    stop: CancellationToken,
) {
    let (places, idle) = (Arc::new(Semaphore::new(cap)), Arc::new(IdleConnections::default()));
    let open = Arc::new(FairSemaphore::new(cap, (cap * 3).div_ceil(4)));
    let service =
        Arc::new(Service { router, tls, open, slow_lane: SlowLane::default(), stop: stop.clone() });
    let connections = TaskTracker::new();
    let accept = async {
        loop {
            let stream = match listener.accept().await {
                Ok((stream, _)) => stream,
                Err(error) => {
                    tracing::warn!(%error, "a connection could not be accepted");
                    tokio::time::sleep(Duration::from_millis(50)).await;
                    continue;
                }
            };
            let place = loop {
                if places.available_permits() == 0 {
                    idle.close_oldest();
                }
                // If all are busy, one may turn idle rather than close.
                let place = Arc::clone(&places).acquire_owned();
                if let Ok(place) = tokio::time::timeout(Duration::from_millis(50), place).await {
                    break place;
                }
            };
            let talk = Arc::clone(&service).greet(stream, Connection::new(&idle));
            connections.spawn(async move {
                talk.await;
                drop(place);
            });
        }
    };
    stop.run_until_cancelled(accept).await;
    drop(listener);
    connections.close();
    connections.wait().await;
}

/// What all of one listener's connections share.
struct Service {
    router: Router,
    tls: Option<Tls>,
    open: Arc<FairSemaphore>,
    slow_lane: SlowLane,
    stop: CancellationToken,
}

impl Service {
    async fn greet(self: Arc<Self>, stream: TcpStream, own: Arc<Connection>) {
        if own.closed.run_until_cancelled(self.slow_lane.pass(&stream)).await.is_none() {
            return;
        }
        let (stream, mut known) = (WriteTimeout::new(stream, HEAD_TIMEOUT), Extensions::new());
        let Some(tls) = &self.tls else { return self.talk(stream, known, own).await };
        // Boxed, or every plain connection would carry the room that TLS needs.
        Box::pin(async {
            let handshake = tokio::time::timeout(HEAD_TIMEOUT, tls.accept(stream));
            let handshake =
                self.stop.run_until_cancelled(own.closed.run_until_cancelled(handshake));
            match handshake.await.flatten() {
                Some(Ok(Ok((stream, certificate)))) => {
                    known.insert(OverTls);
                    certificate.map(|shown| known.insert(shown));
                    self.talk(stream, known, own).await;
                }
                Some(Ok(Err(error))) => tls::log_failure(&error),
                _ => {}
            }
        })
        .await;
    }

    /// Each request gets what is `known` of the connection.
    async fn talk(
        &self,
        stream: impl AsyncRead + AsyncWrite + Unpin,
        known: Extensions,
        own: Arc<Connection>,
    ) {
        let closed = own.closed.clone();
        let respond = service_fn(move |mut request: hyper::Request<_>| {
            let (place, router) = (OpenRequest::among(&self.open), self.router.clone());
            request.extensions_mut().insert(place.clone());
            request.extensions_mut().extend(known.clone());
            let busy = BusyGuard::with(&own, place);
            async move {
                let response = router.oneshot(request.map(Body::new)).await;
                // A stream of events is still being answered after its head is sent.
                response.map(|response| {
                    response.map(|body| body.map_err(move |error| busy.pass(error)))
                })
            }
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(HEAD_TIMEOUT).max_buf_size(BUFFER_BYTES);
        let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(stream), respond));
        tokio::select! {
            _ = connection.as_mut() => {}
            () = closed.cancelled() => {}
            () = self.stop.cancelled() => {
                connection.as_mut().graceful_shutdown();
                let _ = connection.await;
            }
        }
    }
}

/// The connections that are waiting for a request, oldest first.
#[derive(Default)]
struct IdleConnections(Mutex<(u64, BTreeMap<u64, CancellationToken>)>);

impl IdleConnections {
    fn close_oldest(&self) {
        if let Some((_, closed)) = lock(&self.0).1.pop_first() {
            closed.cancel();
        }
    }
}

struct Connection {
    idle: Arc<IdleConnections>,
    /// Its latest key in `idle`.
    key: Mutex<u64>,
    closed: CancellationToken,
}

impl Connection {
    fn new(idle: &Arc<IdleConnections>) -> Arc<Self> {
        let own = Self { idle: Arc::clone(idle), key: Mutex::new(0), closed: Default::default() };
        own.turn_idle();
        Arc::new(own)
    }

    fn turn_idle(&self) {
        let (last_key, waiting) = &mut *lock(&self.idle.0);
        *last_key += 1;
        waiting.remove(&std::mem::replace(&mut *lock(&self.key), *last_key));
        waiting.insert(*last_key, self.closed.clone());
    }

    fn leave_idle(&self) {
        let waiting = &mut lock(&self.idle.0).1;
        waiting.remove(&*lock(&self.key));
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.leave_idle();
    }
}

/// Keeps a connection out of [`IdleConnections`] until its answer has been sent.
struct BusyGuard {
    connection: Arc<Connection>,
    _place: OpenRequest,
}

impl BusyGuard {
    fn with(connection: &Arc<Connection>, place: OpenRequest) -> Self {
        connection.leave_idle();
        Self { connection: Arc::clone(connection), _place: place }
    }

    fn pass<T>(&self, value: T) -> T {
        value
    }
}

impl Drop for BusyGuard {
    fn drop(&mut self) {
        self.connection.turn_idle();
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

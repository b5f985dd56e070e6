//! Letting requests that have arrived overtake those that have not.

use std::future::poll_fn;
use std::time::Duration;

use tokio::io::ReadBuf;
use tokio::net::TcpStream;
use tokio::sync::Mutex;

/// For a new connection's first bytes.
const PATIENCE: Duration = Duration::from_millis(100);
const USUAL_HEAD_BYTES: usize = 8 << 10;

/// Buffering half of a request's head costs more than sending it does, so thousands of them would
/// queue up in front of everyone else.
#[derive(Default)]
pub struct SlowLane(Mutex<()>);

impl SlowLane {
    /// Returns at once if a whole head has come. Other connections go on one by one, each when a
    /// thread has nothing else to do.
    pub async fn pass(&self, stream: &TcpStream) {
        if tokio::time::timeout(PATIENCE, has_whole_head(stream)).await != Ok(true) {
            let _turn = self.0.lock().await;
            tokio::task::yield_now().await;
        }
    }
}

async fn has_whole_head(stream: &TcpStream) -> bool {
    poll_fn(|context| {
        let mut bytes = [0; USUAL_HEAD_BYTES];
        let mut first = ReadBuf::new(&mut bytes);
        let peeked = stream.poll_peek(context, &mut first);
        peeked.map(|_| first.filled().array_windows().any(|end| end == b"\r\n\r\n"))
    })
    .await
}

#[cfg(test)]
mod tests {
    use futures::FutureExt;
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::net::TcpListener;

    use super::*;

    async fn having_received(text: &str) -> TcpStream {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut client = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        client.write_all(text.as_bytes()).await.unwrap();
        let (stream, _) = listener.accept().await.unwrap();
        stream.readable().await.unwrap();
        stream
    }

    #[tokio::test]
    async fn a_whole_head_overtakes_half_of_one_and_neither_loses_a_byte() {
        let texts = ["GET / HTTP/1.1\r\nHost: a\r\n", "GET / HTTP/1.1\r\nHost: a\r\n\r\n"];
        let (half, whole) = (having_received(texts[0]).await, having_received(texts[1]).await);
        let lane = SlowLane::default();
        let mut earlier = Box::pin(lane.pass(&half));

        assert_eq!(earlier.as_mut().now_or_never(), None);
        assert_eq!(lane.pass(&whole).now_or_never(), Some(()));
        earlier.await;
        for (mut stream, text) in [half, whole].into_iter().zip(texts) {
            let mut read = String::new();
            stream.read_to_string(&mut read).await.unwrap();
            assert_eq!(read, text);
        }
    }
}

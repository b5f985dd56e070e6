use std::time::{Duration, SystemTime};

use scanplane_platform::CancellationToken;

/// Enough to write the checkpoint of a very large cell.
const MOST_TIME_KEPT_BACK: Duration = Duration::from_secs(45);

/// Runs `work`, and tells it to wind down while there is still time for that before `deadline`.
pub async fn before<T>(deadline: SystemTime, work: impl AsyncFnOnce(&CancellationToken) -> T) -> T {
    let left = deadline.duration_since(SystemTime::now()).unwrap_or_default();
    let wind_down = CancellationToken::new();
    let mut work = std::pin::pin!(work(&wind_down));
    match tokio::time::timeout(left - MOST_TIME_KEPT_BACK.min(left / 5), &mut work).await {
        Ok(done) => done,
        Err(_) => {
            wind_down.cancel();
            work.await
        }
    }
}

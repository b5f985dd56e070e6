use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::Instant;

/// Something made from the settings or the operator's token. A warm function makes it again now
/// and then, so that a change to either needs no restart.
pub struct Refreshed<T> {
    lifetime: Duration,
    current: Mutex<Option<(T, Instant)>>,
}

impl<T> Default for Refreshed<T> {
    fn default() -> Self {
        Self { lifetime: Duration::from_secs(300), current: Mutex::default() }
    }
}

impl<T: Clone> Refreshed<T> {
    /// If `make` fails, the last good value serves for another lifetime.
    pub async fn get(&self, make: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
        let mut current = self.current.lock().await;
        let value = match current.clone() {
            Some((value, made_at)) if made_at.elapsed() < self.lifetime => return Ok(value),
            Some((last_good, _)) => make.await.unwrap_or_else(|error| {
                tracing::error!(
                    error = format!("{error:#}"),
                    "keeping the last good configuration"
                );
                last_good
            }),
            None => make.await?,
        };
        *current = Some((value.clone(), Instant::now()));
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_value_lasts_its_lifetime_and_outlasts_a_failure() {
        let broken = async || anyhow::bail!("unreadable");
        let mut refreshed = Refreshed::default();
        refreshed.get(broken()).await.unwrap_err();
        assert_eq!(refreshed.get(async { Ok(1) }).await.unwrap(), 1);
        assert_eq!(refreshed.get(async { Ok(2) }).await.unwrap(), 1);

        refreshed.lifetime = Duration::ZERO;
        assert_eq!(refreshed.get(broken()).await.unwrap(), 1);
        assert_eq!(refreshed.get(async { Ok(3) }).await.unwrap(), 3);
    }
}

//! What a program takes, by GNU time.

use std::ffi::OsStr;
use std::path::Path;

use scanplane_tests::process::{Finished, sealed};

pub struct Usage {
    pub wall_seconds: f64,
    pub cpu_seconds: f64,
    pub peak_megabytes: f64,
    pub stdout: String,
}

impl Usage {
    /// Its only way to AWS is `endpoint`.
    pub async fn of(
        program: impl AsRef<OsStr>,
        arguments: &[&str],
        home: &Path,
        endpoint: &str,
    ) -> Self {
        let mut time = sealed("time", home, endpoint);
        time.current_dir(home).args(["-f", "%e %U %S %M"]).arg(program).args(arguments);
        let Finished { stdout, stderr, .. } = Finished::running(&mut time).await.expect(0);
        let figures: Vec<f64> =
            stderr.lines().last().unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        Self {
            wall_seconds: figures[0],
            cpu_seconds: figures[1] + figures[2],
            peak_megabytes: megabytes(figures[3]),
            stdout,
        }
    }
}

pub fn megabytes(kibibytes: f64) -> f64 {
    kibibytes * 1024.0 / 1e6
}

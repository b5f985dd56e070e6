//! Threads for scans, apart from those that answer requests.

use std::io;

use tokio::runtime::{Builder, Handle, Runtime};

/// On one runtime, each step of a request would wait behind a step of every busy task.
pub struct BackgroundRuntime {
    runtime: Option<Runtime>,
    handle: Handle,
}

impl BackgroundRuntime {
    pub fn start() -> io::Result<Self> {
        let mut builder = Builder::new_multi_thread();
        let runtime =
            builder.enable_all().thread_name("scans").on_thread_start(lower_priority).build()?;
        Ok(Self { handle: runtime.handle().clone(), runtime: Some(runtime) })
    }

    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }
}

/// A runtime's own `drop` blocks, and so panics in async code.
impl Drop for BackgroundRuntime {
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

/// Only Linux keeps a priority for each thread. The programs that the thread starts inherit it.
fn lower_priority() {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{getpid, getpriority_process, setpriority_process};

        /// What `nice` adds. Such a thread still gets a tenth of a core that requests keep busy.
        const NICENESS: i32 = 10;
        // From the main thread's, because these threads also start each other.
        let lowered = getpriority_process(Some(getpid()))
            .and_then(|usual| setpriority_process(None, usual + NICENESS));
        if let Err(error) = lowered {
            tracing::debug!(%error, "a thread keeps its priority");
        }
    }
}

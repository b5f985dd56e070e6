//! Running a program so that nothing of it outlives the call, and none of its output is unbounded.

mod program;

use std::io;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use crate::capacity;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::process::Command;

pub use self::program::command;

const TAIL_BYTES: usize = 64 * 1024;
/// For a process that left the group, and still holds the pipes.
const DRAIN_FOR: Duration = Duration::from_millis(200);

pub struct ProcessExit {
    pub status: ExitStatus,
    /// The end of each.
    pub stdout: String,
    pub stderr: String,
}

/// When the program exits, or this future is dropped, its whole process group is killed.
pub async fn run(mut command: Command, input: Vec<u8>) -> io::Result<ProcessExit> {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
    #[cfg(unix)]
    command.process_group(0);
    // Starting one blocks until it has been loaded, and a run starts dozens at once.
    let start = move || command.spawn().map(|child| (ProcessGroup(child.id()), child));
    let (group, mut child) = capacity::spawn_blocking(start).await??;
    let (stdin, out, err) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());

    let feed = async {
        // A program need not read its input.
        if let Some(mut stdin) = stdin {
            let _ = stdin.write_all(&input).await;
        }
    };
    let status = {
        let mut pipes = std::pin::pin!(async {
            tokio::join!(feed, keep_tail(out, &mut stdout), keep_tail(err, &mut stderr))
        });
        tokio::select! {
            _ = &mut pipes => child.wait().await?,
            status = child.wait() => {
                drop(group);
                let _ = tokio::time::timeout(DRAIN_FOR, pipes).await;
                status?
            }
        }
    };
    let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
    Ok(ProcessExit { status, stdout: text(stdout), stderr: text(stderr) })
}

async fn keep_tail(pipe: Option<impl AsyncRead + Unpin>, tail: &mut Vec<u8>) {
    let Some(mut pipe) = pipe else { return };
    while pipe.read_buf(tail).await.is_ok_and(|read| read > 0) {
        if tail.len() > 2 * TAIL_BYTES {
            tail.drain(..tail.len() - TAIL_BYTES);
        }
    }
}

struct ProcessGroup(Option<u32>);

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        #[cfg(unix)]
        if let Some(leader) =
            self.0.and_then(|id| rustix::process::Pid::from_raw(id.try_into().ok()?))
        {
            // It fails only if every process has already gone.
            let _ = rustix::process::kill_process_group(leader, rustix::process::Signal::KILL);
        }
    }
}

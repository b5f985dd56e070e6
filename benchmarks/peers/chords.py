"""Prints how many chords of 12 no-op tasks and a finalizer Celery ends in a second."""

import os
import subprocess
import sys
import time

from celery import Celery, chord

app = Celery("chords", broker=os.environ["REDIS_URL"], backend=os.environ["REDIS_URL"])
app.conf.task_acks_late = True


def scan(category: int) -> int:
    return category


def finalize(results: list[int]) -> int:
    return len(results)


scan_task = app.task(scan, name="scan")
finalize_task = app.task(finalize, name="finalize")


def runs_per_second(runs: int) -> float:
    began = time.monotonic()
    started = [chord(scan_task.s(n) for n in range(12))(finalize_task.s()) for _ in range(runs)]
    assert all(run.get(timeout=300) == 12 for run in started)
    return runs / (time.monotonic() - began)


def main() -> None:
    command = [sys.executable, "-B", "-m", "celery", "-A", "chords", "worker", "--concurrency=2"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as worker:
        try:
            runs_per_second(10)
            print(runs_per_second(int(sys.argv[1])))
        finally:
            worker.terminate()


if __name__ == "__main__":
    main()

"""Run commands side by side, and show each job's output in one piece."""

from __future__ import annotations

import os
import re
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from .environments import PROJECT

_PROGRESS_SECONDS = 30


class Job:
    """What a check has printed. A command that fails ends the check."""

    def __init__(self) -> None:
        self.output = ""

    def run(self, *command: object, cwd: Path = PROJECT, **options: Any) -> None:
        """Run one command."""
        words = list(map(str, command))
        streams: Any = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(
            words, cwd=cwd, text=True, errors="replace", **streams, **options
        ) as process:
            for line in process.stdout or ():
                self.output += line
        if process.returncode:
            self.output += f"Exit status {process.returncode}: {' '.join(words)}\n"
            raise subprocess.CalledProcessError(process.returncode, words)

    @property
    def progress(self) -> str:
        """How far pytest has come, or nothing if this is another kind of check."""
        shares = re.findall(r"\[ *(\d+%)\]$", self.output, re.MULTILINE)
        return f" ({shares[-1]})" if shares else ""


def run_all(checks: dict[str, Callable[[Job], None]], waiting: list[str]) -> list[str]:
    """Run the checks in this order, one on each core, and return the names of those that fail.

    Those that are mostly `waiting` for the network need no core, and start at once.
    """
    running: dict[str, Job] = {}

    def attempt(name: str) -> tuple[str, bool, str]:
        job, started, has_passed = Job(), time.monotonic(), True
        running[name] = job
        try:
            checks[name](job)
        except subprocess.CalledProcessError:
            has_passed = False
        del running[name]
        verdict = f"{'passed' if has_passed else 'FAILED'} in {time.monotonic() - started:.0f} s"
        return name, has_passed, f"== {name}: {verdict}\n{job.output}"

    failures, started = [], time.monotonic()
    pool, aside = ThreadPoolExecutor(min(os.cpu_count() or 1, 4)), ThreadPoolExecutor()
    try:
        left = {(aside if name in waiting else pool).submit(attempt, name) for name in checks}
        while left:
            ended, left = wait(left, _PROGRESS_SECONDS, FIRST_COMPLETED)
            for future in ended:
                name, has_passed, report = future.result()
                print(report, flush=True)
                if not has_passed:
                    failures.append(name)
            if not ended:
                minutes, done = (time.monotonic() - started) / 60, len(checks) - len(left)
                now = "; ".join(name + job.progress for name, job in running.copy().items())
                print(f"{minutes:4.1f} min, {done} of {len(checks)} done. Now: {now}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
        aside.shutdown()
    return failures

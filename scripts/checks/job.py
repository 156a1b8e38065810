"""Run commands side by side, and show each job's output in one piece."""

from __future__ import annotations

import os
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from .environments import PROJECT


class Job:
    """What a check has printed. A command that fails ends the check."""

    def __init__(self) -> None:
        self.output = ""

    def run(self, *command: object, cwd: Path = PROJECT, **options: Any) -> None:
        """Run one command."""
        words = list(map(str, command))
        streams: Any = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        result = subprocess.run(words, cwd=cwd, text=True, errors="replace", **streams, **options)
        self.output += result.stdout
        if result.returncode:
            self.output += f"Exit status {result.returncode}: {' '.join(words)}\n"
            result.check_returncode()


def run_all(checks: dict[str, Callable[[Job], None]]) -> list[str]:
    """Run the checks in this order, one on each core, and return the names of those that fail."""

    def attempt(name: str) -> tuple[str, bool, str]:
        job, started, has_passed = Job(), time.monotonic(), True
        try:
            checks[name](job)
        except subprocess.CalledProcessError:
            has_passed = False
        verdict = f"{'passed' if has_passed else 'FAILED'} in {time.monotonic() - started:.0f} s"
        return name, has_passed, f"== {name}: {verdict}\n{job.output}"

    failures = []
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
    try:
        for future in as_completed([pool.submit(attempt, name) for name in checks]):
            name, has_passed, report = future.result()
            print(report, flush=True)
            failures += [name] * (not has_passed)
    finally:
        pool.shutdown(cancel_futures=True)
    return failures

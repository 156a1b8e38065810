import os
import subprocess
import sys
import textwrap

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs signals")]

START = """
import signal, threading, time
from contour_stencils_common import signals
signals.end_on_signals()
"""


def outcome(code):
    command = [sys.executable, "-c", START + textwrap.dedent(code)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=100)
    return result.returncode, result.stdout.split(), result.stderr


def test_a_signal_does_not_come_between_a_lock_and_its_release():
    code = """
        signals._GRACE_SECONDS = 60
        lock = threading.Lock()
        lock.acquire()
        signal.raise_signal(signal.SIGTERM)
        lock.release()
        print("released")
        signals.stop_if_signalled()
        print("went on")
    """
    assert outcome(code) == (143, ["released"], "")


def test_blocked_work_is_interrupted_and_no_further_signal_disturbs_its_unwinding():
    code = """
        try:
            signal.raise_signal(signal.SIGTERM)
            time.sleep(60)
            print("went on")
        finally:
            signal.raise_signal(signal.SIGTERM)
            print("unwound")
    """
    assert outcome(code) == (143, ["unwound"], "")

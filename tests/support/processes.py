"""Run code in a Python of its own."""

import gc
import os
import subprocess
import sys


def run_python(code, tmp_path, **environment):
    environment = os.environ | environment
    code = f"import gc; gc.set_threshold{gc.get_threshold()}\n{code}"
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=tmp_path, capture_output=True, text=True
    )

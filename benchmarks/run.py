"""Run the benchmarks that are named, or all, and print their tables."""

import os
import subprocess
import sys
from pathlib import Path

NAMES = (
    "default",
    "compare",
    "compressed",
    "cleaning",
    "fields",
    "speed",
    "sweep",
    "sizes",
    "cores",
    "live",
    "forecasts",
    "papers",
    "training",
    "microscopy",
    "agreement",
    "memory",
    "scale",
    "response",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"there is no benchmark {unknown.pop()}; choose from {', '.join(NAMES)}")
    places = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(places)}
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}", flush=True)
        command = [sys.executable, "-m", name]
        if name == "response" and sys.platform == "linux" and "DISPLAY" not in os.environ:
            command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", *command]
        subprocess.run(command, check=True, env=variables)

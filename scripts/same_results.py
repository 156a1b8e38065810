"""Compare two machines' results: ``same_results.py save FILE`` on one, ``compare FILE`` on another.

Fixed point and the networks must give the same bytes. Other floats may be rounded otherwise, which
can move an 8-bit value by one, and in rare places choose another stencil. A last argument takes
only the methods whose names begin with it.
"""

import sys
from typing import Any

import numpy as np
import skimage.data

import contour_stencils as cs

IMAGE = skimage.data.astronaut()[90:218, 170:298]
CASES: dict[str, dict[str, Any]] = {
    **{name: {"method": name} for name in cs.METHODS if name != "repetitive"},
    "geometric, x1.37": {"factor": 1.37},
    "geometric, x2, exact": {"fast": True},
    "geometric, x3, exact": {"factor": 3, "fast": True},
    "geometric, fitted, x2, exact": {"table": "compressed", "fast": True},
    "trained, x2, exact": {"method": "trained", "fast": True},
    "network, x3, exact": {"method": "network", "factor": 3, "dtype": "f4"},
    "network-large, x2, exact": {"method": "network-large", "table": "jpeg", "dtype": "f4"},
}

if __name__ == "__main__":
    action, file, start = [*sys.argv[1:], ""][:3]
    results = {name: cs.upscale(IMAGE, **CASES[name]) for name in CASES if name.startswith(start)}
    if action == "save":
        np.savez(file, **results)
        sys.exit()
    is_same = True
    with np.load(file) as others:
        for name, own in results.items():
            share = (own != others[name]).mean()
            print(f"{name}: {share:.4%} of the values differ")
            is_same &= share <= (0 if name.endswith("exact") else 1e-3)
    sys.exit(not is_same)

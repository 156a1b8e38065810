"""Compare two machines' results: ``same_results.py save FILE`` on one, ``compare FILE`` on another.

Fixed point must give the same bytes. Floats may be rounded otherwise, which can move an 8-bit
value by one, and in rare places choose another stencil.
"""

import sys

import numpy as np
import skimage.data

import contour_stencils as cs


def results() -> dict[str, np.ndarray]:
    """Enlarge one photograph in many ways."""
    image = skimage.data.astronaut()[90:218, 170:298]
    found = {name: cs.upscale(image, 2, name) for name in cs.METHODS if name != "repetitive"}
    found["geometric, x1.37"] = cs.upscale(image, 1.37)
    for method, factor in ("geometric", 2), ("geometric", 3), ("trained", 2):
        found[f"{method}, x{factor}, fixed point"] = cs.upscale(image, factor, method, fast=True)
    return found


if __name__ == "__main__":
    action, file = sys.argv[1:]
    if action == "save":
        np.savez(file, **results())
        sys.exit()
    is_same = True
    with np.load(file) as others:
        for name, own in results().items():
            share = (own != others[name]).mean()
            print(f"{name}: {share:.4%} of the values differ")
            is_same &= share <= (0 if "fixed point" in name else 1e-3)
    sys.exit(not is_same)

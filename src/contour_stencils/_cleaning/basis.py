"""The blocks in which planes are measured and cleaned, and their cosine basis."""

import math

import numpy as np

SIDE = 8
#: The orthonormal cosine basis, by frequency and then by place.
BASIS = np.cos(np.pi * np.outer(range(SIDE), np.arange(SIDE) + 0.5) / SIDE) * math.sqrt(2 / SIDE)
BASIS[0] /= math.sqrt(2)
#: The side of the blocks that are followed, and the rows above and below by which they are found.
BLOCK, RIM = 2 * SIDE, 8

"""Test pictures, and how to compare them."""

import numpy as np
import skimage.data


def photograph(height=40, width=52):
    """A detailed piece of scikit-image's public-domain astronaut, as RGB."""
    return skimage.data.astronaut()[90 : 90 + height, 170 : 170 + width].copy()


def grey_photograph(height=40, width=52):
    return photograph(height, width)[..., 1].copy()


def noise(shape, seed=0):
    return np.random.default_rng(seed).random(shape)


def psnr(first, second, peak=255):
    error = np.mean((np.asarray(first, float) - second) ** 2)
    return 10 * np.log10(peak**2 / error) if error else np.inf


def centroid(weights):
    return np.array([(weights * axis).sum() for axis in np.indices(weights.shape)]) / weights.sum()

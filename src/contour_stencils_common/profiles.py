"""What a colour profile means for the picture that a viewer shows."""

import contextlib
import functools
import io
import itertools

import numpy as np

_LEVELS = (32, 96, 160, 224)
_UNSEEN = 6  # sRGB's curve and a gamma of 2.2 differ by less, outside the shadows.


@functools.lru_cache(4)
def is_like_srgb(profile: bytes) -> bool:
    """Tell whether a picture looks the same without its profile."""
    from PIL import Image, ImageCms

    colours = np.array([list(itertools.product(_LEVELS, repeat=3))], np.uint8)
    image = Image.fromarray(colours).convert("L" if profile[16:20] == b"GRAY" else "RGB")
    with contextlib.suppress(OSError, ImageCms.PyCMSError):
        own, srgb = ImageCms.ImageCmsProfile(io.BytesIO(profile)), ImageCms.createProfile("sRGB")
        shown = ImageCms.profileToProfile(image, own, srgb, outputMode="RGB")
        return bool(np.allclose(np.array(shown), np.array(image.convert("RGB")), 0, _UNSEEN))
    return False

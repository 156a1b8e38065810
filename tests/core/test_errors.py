import numpy as np
import pytest

import contour_stencils as cs

IMAGE = np.zeros((6, 8), np.uint8)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"factor": 0.5}, "factor must be at least 1"),
        ({"factor": np.nan}, "factor must be finite"),
        ({"factor": np.inf}, "factor must be finite"),
        ({"factor": 10**400}, "factor must be finite"),
        ({"factor": "2"}, "factor must be a number"),
        ({"factor": True}, "factor must be a number"),
        ({"factor": (2, 2, 2, 2)}, "factor must have two items"),
        ({"factor": 2, "output_shape": (12, 16)}, "not both"),
        ({"output_shape": 12}, "output_shape must have two items"),
        ({"output_shape": (12.5, 16)}, "output_shape must be a whole number"),
        ({"output_shape": (12, 7)}, "smaller than the image"),
        ({"method": "magic"}, "method must be 'geometric'"),
        ({"grid": "centre"}, "grid must be"),
        ({"psf_sigma": -1}, "psf_sigma must be between"),
        ({"psf_sigma": 0.8}, "diverges"),
        ({"sigma_tau": 2, "sigma_nu": 0.3}, "can diverge"),
        ({"sigma_tau": 4, "refine": 0}, "ill-conditioned"),
        ({"sigma_nu": 0}, "sigma_nu must be between"),
        ({"refine": 1.5}, "refine must be a whole number"),
        ({"refine": 1000}, "refine must be between"),
        ({"sigma": 1}, "unexpected argument 'sigma'"),
        ({"method": "dcci", "psf_sigma": 0.3}, "the method 'dcci' takes none"),
        ({"method": "lines", "rho": 9}, "rho must be between"),
        ({"method": "directional", "coefficients": [1, 2]}, "must have shape"),
        ({"method": "directional", "coefficients": np.ones(18)}, "kernel A must sum to 1"),
        ({"method": "directional", "coefficients": [np.nan] * 18}, "must be finite"),
        ({"enhance": "yes"}, "enhance"),
        ({"enhance": {"lambda": 3}}, "enhance takes kappa, lam, iterations"),
        ({"enhance": {"iterations": 0}}, "iterations must be between"),
        ({"enhance": True, "conserve": True}, "would undo"),
        ({"enhance": True, "labels": True}, "enhance is for intensities"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"data_range": 0}, "data_range must be positive"),
        ({"dtype": complex}, "dtype must be bool, integer or float"),
        ({"dtype": "pixels"}, "dtype must be a NumPy dtype"),
        ({"axes": (0, -2)}, "different axes"),
        ({"axes": (0, 2)}, "axes must be between"),
        ({"channel_axis": 0}, "fewer than two spatial axes"),
        ({"channel_axis": "last"}, "channel_axis"),
        ({"alpha": True}, "at least two channels"),
        ({"alpha": "yes"}, "alpha"),
    ],
)
def test_wrong_arguments(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause) as caught:
        cs.upscale(IMAGE, **arguments)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("function", [cs.upscale, cs.estimate_contours])
@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (np.zeros((0, 5)), "empty"),
        (np.zeros((0, 5, 5)), "empty"),
        (np.zeros(5), "at least two axes"),
        (np.zeros((5, 5), complex), "not complex128"),
        ("picture.png", "dtype of image"),
        (None, "dtype of image"),
        (np.ma.masked_equal(np.eye(3), 1), "masked array"),
        (np.broadcast_to(0, (1, 2**31)), "axis longer"),
    ],
)
def test_wrong_images(function, image, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        function(image)


@pytest.mark.parametrize(
    ("image", "factor"), [(IMAGE, 1e6), (IMAGE, 1e308), (np.broadcast_to(0.0, (10**6, 10**6)), 2)]
)
def test_a_result_too_large_for_memory(image, factor):
    with pytest.raises(MemoryError, match="too large"):
        cs.upscale(image, factor)


def test_integers_cannot_hold_nan():
    with pytest.raises(ValueError, match="cannot hold"):
        cs.upscale([[1, np.nan]], dtype=np.uint8)


@pytest.mark.parametrize(
    ("out", "cause"),
    [
        ([], "must be a NumPy array"),
        (np.zeros((12, 15), np.uint8), "has shape"),
        (np.zeros((12, 16)), "has dtype"),
        (np.broadcast_to(np.uint8(0), (12, 16)), "read-only"),
    ],
)
def test_wrong_out(out, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        cs.Upscaler()(IMAGE, out=out)


def test_out_may_not_overlap_the_image():
    canvas = np.zeros((12, 16))
    with pytest.raises(ValueError, match="overlaps"):
        cs.Upscaler()(canvas[:6, :8], out=canvas)


@pytest.mark.parametrize(
    ("coordinates", "cause"),
    [(1, "shape"), (np.zeros((3, 4)), "shape"), ([[np.nan], [0]], "finite"), (["a", "b"], "dtype")],
)
def test_wrong_coordinates(coordinates, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        cs.sample(IMAGE, coordinates)


def test_a_containers_limit_counts_as_the_end_of_memory(tmp_path, monkeypatch):
    limit = tmp_path / "memory.max"
    monkeypatch.setattr("contour_stencils._basics.memory._CONTAINER_LIMITS", [limit])
    limit.write_text("max\n")
    assert cs.free_memory() > 2**20
    limit.write_text("1000\n")
    assert cs.free_memory() == 0
    with pytest.raises(MemoryError, match="0 bytes is free"):
        cs.upscale(np.zeros((10, 10)), 400)


@pytest.mark.parametrize("mode", ["labels", "pixel_art"])
def test_an_unknown_keyword_is_called_so_in_every_mode(mode):
    with pytest.raises(TypeError, match="unexpected argument 'colour'"):
        cs.upscale(np.zeros((4, 4), np.uint8), colour=1, **{mode: True})


@pytest.mark.filterwarnings("error")
def test_four_channels_of_half_floats_leak_no_warning():
    image = np.random.default_rng(0).uniform(0, 900, (6, 6, 4)).astype(np.float16)
    assert cs.upscale(image).shape == (12, 12, 4)

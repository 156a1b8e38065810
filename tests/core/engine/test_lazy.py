"""Dask and Zarr arrays."""

import pickle
import sys
from unittest import mock

import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

import contour_stencils as cs
from pictures import noise, photograph


def equal(lazy, expected):
    assert isinstance(lazy, da.Array)
    assert (lazy.shape, lazy.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_array_equal(lazy.compute(), expected, strict=True)


def counted(array, chunks):
    """Return a Dask array, and the list that notes each block that is read."""
    reads = []

    def read(block, block_id=None):
        reads.append(block_id)
        return block

    return da.from_array(array, chunks).map_blocks(read, meta=array[:0, :0]), reads


@settings(max_examples=50)
@given(
    chunks=st.tuples(st.integers(7, 130), st.integers(7, 130), st.integers(1, 4)),
    factor=st.sampled_from([1, 2, 3, 1.37, (2.5, 1)]),
    arguments=st.sampled_from(
        [
            *({"method": name} for name in cs.METHODS if name != "repetitive"),
            *({"grid": "topleft"}, {"enhance": True}, {"dtype": "f8"}, {"data_range": 90}),
        ]
    ),
    dtype=st.sampled_from(["u1", "u2", "f4"]),
    channels=st.sampled_from([1, 3, 4]),
    is_zarr=st.booleans(),
)
def test_any_chunks_give_the_eager_result(chunks, factor, arguments, dtype, channels, is_zarr):
    opacity = np.linspace(0, 255, 110 * 120).reshape(110, 120)
    image = np.dstack([photograph(110, 120), opacity])[..., :channels].astype(dtype)
    if dtype == "f4":
        image[noise(image.shape) < 0.01] = image[:60, :70, 0] = np.nan
    upscaler = cs.Upscaler(factor, channel_axis=2, **arguments)
    if is_zarr:
        equal(
            upscaler.lazy(zarr.array(image), (chunks[0] + 60, chunks[1] + 60, 1)), upscaler(image)
        )
    else:
        equal(upscaler(da.from_array(image, chunks)), upscaler(image))


@pytest.mark.parametrize(
    "arguments",
    [{"conserve": True, "factor": 3}, {"labels": True}, {"axes": (2, 0), "factor": (1.5, 4)}],
)
@pytest.mark.parametrize("wrap", [da.from_array, zarr.array])
def test_stacks_labels_and_conserving(arguments, wrap):
    stack = (noise((70, 50, 64)) * 9).astype("u2")
    equal(cs.upscale(wrap(stack, chunks=(32, 25, 30)), **arguments), cs.upscale(stack, **arguments))


def test_repeats_and_enhancement():
    image = photograph(30, 140)[..., 1]
    upscaler = cs.Upscaler(2, "repetitive")
    equal(upscaler.lazy(image, (60, 150)), upscaler(image))
    equal(cs.enhance(da.from_array(image / 9, 40)), cs.enhance(image / 9))


@pytest.mark.parametrize(
    ("dtype", "arguments", "passes"),
    [
        ("u2", {}, 0),
        ("f4", {}, 0),
        ("u1", {"refine": 0}, 0),
        ("f4", {"refine": 0, "data_range": 1}, 0),
        ("u2", {"refine": 0}, 1),
    ],
)
def test_nothing_is_read_until_it_is_needed(dtype, arguments, passes):
    image, reads = counted((noise((500, 500)) * 99).astype(dtype), 100)
    result = cs.upscale(image, **arguments)
    assert len(reads) == 25 * passes
    reads.clear()
    result[:9, :9].compute()
    assert sorted(reads) == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_an_image_far_beyond_memory():
    image = zarr.full((10**5, 10**5), 7, chunks=(1000, 1000), dtype="u1")
    assert (cs.upscale(image)[-5:, 100_000:100_005].compute() == 7).all()


def test_an_upscaler_travels_with_its_table(tmp_path):
    cs.Table.load("compressed").save(path := tmp_path / "table.npz")
    upscaler = cs.Upscaler(3, "trained", table=path, enhance={"kappa": 5})
    path.unlink()
    copy = pickle.loads(pickle.dumps(upscaler))
    np.testing.assert_array_equal(copy(photograph()), upscaler(photograph()))


def test_bad_input_is_refused_at_once():
    image = da.ones((40, 40), chunks=20)
    with pytest.raises(TypeError, match="labels must be integers"):
        cs.upscale(image, labels=True)
    with pytest.raises(ValueError, match="unknown size"):
        cs.upscale(image[image[:, 0] > 0])
    with pytest.raises(ValueError, match="each of 2 axes"):
        cs.Upscaler().lazy(image, (5,))
    with (
        mock.patch.dict(sys.modules, {"dask.array": None}),
        pytest.raises(ImportError, match=r"contour-stencils\[large\]"),
    ):
        cs.upscale(zarr.zeros((9, 9), dtype="u1"))

"""Every way to size a layer from a script, its regions, and the names of the results."""

import dask.array
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from napari.layers import Image, Labels, Shapes

import contour_stencils as cs
from contour_stencils_common.records import INVENTING
from docks import Gated
from napari_contour_stencils import upscale_layer
from pictures import noise

pytestmark = pytest.mark.any_version

DATA = (noise((6, 20, 24)) * 999).astype("u2")


def stack(**more):
    return Image(DATA, name="cells", scale=(1, 0.2, 0.2), units=("um",) * 3, **more)


@pytest.mark.parametrize(
    ("arguments", "shape", "name"),
    [
        ({"pixel_size": 0.1}, (6, 40, 48), "cells at 0.1 µm"),
        ({"pixel_size": "400nm"}, (6, 10, 12), "cells at 0.4 µm"),
        ({"isotropic": True}, (30, 20, 24), "cells at 0.2 µm"),
        ({"isotropic": True, "factor": 2}, (60, 40, 48), "cells at 0.1 µm"),
        ({"isotropic": True, "pixel_size": 0.157}, (38, 25, 31), "cells at 0.16 µm"),
        ({"output_shape": (30, 36)}, (6, 30, 36), "cells ×1.5"),
        ({"output_shape": (24, 20, 24)}, (24, 20, 24), "cells ×4×1×1"),
        ({"factor": 3, "method": "network"}, (6, 60, 72), "cells ×3 (network)"),
    ],
)
def test_sizes_and_names(arguments, shape, name):
    result = upscale_layer(stack(), **arguments)
    assert (result.data.shape, result.name) == (shape, name)
    np.testing.assert_allclose(result.scale * shape, (6, 4, 4.8))


def test_another_layer_s_grid():
    fine = upscale_layer(stack(), (2, 3, 3))
    mask = Labels(DATA // 400, scale=(1, 0.2, 0.2))
    result = upscale_layer(mask, output_shape=fine)
    np.testing.assert_allclose([result.scale, result.translate], [fine.scale, fine.translate])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"factor": 2, "pixel_size": 0.1}, "only one"),
        ({"output_shape": (9, 9), "pixel_size": 0.1}, "only one"),
        ({"output_shape": (9, 9), "isotropic": True}, "isotropic goes with"),
        ({"isotropic": True, "axes": (0, 1)}, "three axes"),
        ({"pixel_size": "1 parsec"}, "a length"),
        ({"pixel_size": 0}, "pixel_size"),
        ({"region": np.s_[90:, :]}, "some of the layer's pixels"),
        ({"region": np.s_[::2, :]}, "without steps"),
        ({"region": Shapes()}, "select one rectangle"),
    ],
)
def test_what_cannot_be_had_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        upscale_layer(stack(), **arguments)


def test_names_do_not_grow_and_keep_what_a_reader_must_know():
    first = upscale_layer(stack(), 2, "network")
    assert upscale_layer(first, 3).name == "cells ×6 (network)"
    assert upscale_layer(first, pixel_size=0.05).name == "cells at 0.05 µm (network)"
    first.name = "mine"
    assert upscale_layer(first, 3).name == "mine ×3 (network)"
    assert upscale_layer(Image(DATA, name="lens ×40")).name == "lens ×40 ×2"


@pytest.mark.parametrize("method", INVENTING)
def test_a_method_that_invents_says_so(method):
    description = cs.METHODS[method].description
    assert "invents detail" in description or "never for specimens" in description


@settings(max_examples=25)
@given(
    size=st.sampled_from(
        [{"factor": 3}, {"factor": 1.7}, {"factor": (2, 2, 3)}, {"output_shape": (9, 13, 40)}]
    ),
    kind=st.sampled_from([Image, Labels]),
    top=st.integers(0, 19),
    left=st.integers(0, 23),
    sides=st.tuples(st.integers(1, 20), st.integers(1, 24)),
    lazy=st.booleans(),
)
def test_a_region_is_that_part_of_the_whole_result(size, kind, top, left, sides, lazy):
    data = DATA if kind is Image else DATA // 400
    source = kind(data, scale=(2, 0.5, 0.3), translate=(1, -4, 9), rotate=25)
    region = np.s_[top : top + sides[0], left : left + sides[1]]
    whole, part = (upscale_layer(source, region=each, lazy=lazy, **size) for each in (None, region))
    first = whole.world_to_data(part.data_to_world(np.zeros(3)))
    np.testing.assert_allclose(first, np.rint(first), atol=1e-6)
    values, everything = (np.asarray(each.data[0] if lazy else each.data) for each in (part, whole))
    box = [slice(round(at), round(at) + n) for at, n in zip(first, values.shape, strict=True)]
    np.testing.assert_array_equal(values, everything[*box])
    ends = [
        source.world_to_data(part.data_to_world(at - 0.5))
        for at in (0 * first, np.array(values.shape))
    ]
    wanted = np.array(
        [(0, top, left), np.minimum((6, top + sides[0], left + sides[1]), DATA.shape)]
    )
    outwards = (np.array(ends) + 0.5 - wanted) * [[-1], [1]]
    assert (outwards > -1e-6).all()
    assert (outwards < np.divide(DATA.shape, everything.shape)).all()


def test_a_rectangle_counts_in_the_world_whatever_its_layer_s_grid_and_unit():
    corners = np.array([(2.9, 10.7), (4.3, 12.1)])
    shapes = Shapes([corners * 100], shape_type="rectangle", scale=(10, 10), units=("nm", "nm"))
    source = stack(translate=(0, 2, 10))
    expected = upscale_layer(source, 2, region=np.s_[5:12, 4:11])
    result = upscale_layer(source, 2, region=shapes)
    np.testing.assert_array_equal(result.data, expected.data)
    assert result.name == "cells ×2 (region)"


def test_only_a_region_s_surroundings_are_read():
    disk = Gated(np.zeros((3000, 3000), "u1"))
    disk.gate.set()
    source = Image(dask.array.from_array(disk, 100), contrast_limits=(0, 255))
    disk.reads.clear()
    assert upscale_layer(source, 4, region=np.s_[1000:1050, 1000:1050]).data.shape == (200, 200)
    assert 0 < sum(disk.reads) <= 4 * 100**2

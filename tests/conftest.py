import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

gc.set_threshold(20_000)  # Numba and napari make millions of objects, and few are garbage.

# No deadline: an example may be the one that compiles a kernel.
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("CONTOUR_STENCILS_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CONTOUR_STENCILS_DATA names no folder")
    return Path(folder)


def pytest_collection_modifyitems(items):
    for item in items:
        if {"viewer", "cluster", "data_folder"} & set(getattr(item, "fixturenames", ())):
            item.add_marker("slow")

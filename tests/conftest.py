import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# Neither read nor write the user's settings. This must come before any module imports napari.
os.environ["NAPARI_CONFIG"] = ""
pytest.register_assert_rewrite("image_runner", "witness")
gc.set_threshold(20_000)  # Numba and napari make millions of objects, and few are garbage.

# No deadline: an example may be the one that compiles a kernel.
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.register_profile("brief", settings.get_profile("quick"), max_examples=15)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("CONTOUR_STENCILS_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CONTOUR_STENCILS_DATA names no folder")
    return Path(folder)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def upscale_image(tmp_path, monkeypatch, capfd):
    from image_runner import Runner

    monkeypatch.chdir(tmp_path)
    return Runner(capfd)


@pytest.fixture(scope="session")
def cluster():
    """Two worker processes on loopback, each of which comes back if it is killed."""
    from distributed import LocalCluster

    # Even with no dashboard a scheduler serves HTTP, at a port that another run may hold.
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    ) as started:
        yield started


@pytest.fixture
def display():
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        pytest.skip("there is no display; run under xvfb-run")


@pytest.fixture
def viewer(display, qtbot):
    """A real napari window."""
    import napari.settings

    from docks import pause

    assert not napari.settings.get_settings().config_path, (
        "one test's settings would reach the next"
    )
    gc.freeze()  # napari collects garbage at every layer it removes, and Numba's objects are many.
    viewer = napari.Viewer()
    viewer.window.resize(1300, 900)
    pause(30)
    yield viewer
    viewer.close()
    gc.unfreeze()  # Hypothesis asks the collector who holds its generator, and warns of nobody.


def pytest_collection_modifyitems(items):
    for item in items:
        if {"viewer", "cluster", "data_folder"} & set(getattr(item, "fixturenames", ())):
            item.add_marker("slow")

import pytest

pytest.register_assert_rewrite("witness")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def upscale_image(tmp_path, monkeypatch, capfd):
    from stills import Runner

    monkeypatch.chdir(tmp_path)
    return Runner(capfd)


@pytest.fixture(scope="session")
def cluster():
    """Two worker processes on loopback, each of which comes back if it is killed."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as started:
        yield started

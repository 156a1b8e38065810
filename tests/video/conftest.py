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

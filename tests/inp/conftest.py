import pytest

from nshyd.inp import cache


@pytest.fixture(autouse=True)
def entries(tmp_path, monkeypatch):
    """The folder of an empty parse cache. NSHYD_CACHE_DIR would also move the compiled solvers."""
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.delenv("NSHYD_NO_CACHE", raising=False)
    return tmp_path / "cache" / "networks"

import pytest

from proof.packs import Served


@pytest.fixture
def served(store, tmp_path):
    return lambda text, **settings: Served(store, tmp_path / "sites", text, **settings)

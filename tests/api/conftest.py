import pytest
from fastapi.testclient import TestClient

from flareledger.site_files.folder import SiteFolder
from flareledger_api.app import create_app
from flareledger_api.backend import Backend
from support.build import LATER


@pytest.fixture
def serve(store, tmp_path):
    """Starts the API on these site files, with its clock stopped."""

    def start(*site_texts, now_us=LATER):
        (tmp_path / "sites").mkdir(exist_ok=True)
        for no, text in enumerate(site_texts):
            (tmp_path / "sites" / f"{no}.toml").write_text(text)
        app = create_app(Backend(SiteFolder(tmp_path / "sites"), store, lambda: now_us))
        return TestClient(app, base_url="http://127.0.0.1")

    return start

import shutil

import pytest

from compatibility.releases import FOLDERS, Release
from support.servers import start_server


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    """The test runs in a copy of the release's inputs, as the recording did."""
    shutil.copytree(request.param / "inputs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return Release(request.param)


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Starts today's server on the folder `data`, which commands then use too."""
    monkeypatch.setenv("FLARELEDGER_DATA", "data")
    processes = []

    def start(sites="sites", *options):
        process, client = start_server(tmp_path / "server.log", "--sites", sites, *options)
        processes.append(process)
        return client

    yield start
    for process in processes:
        process.kill()
        print(process.output[-3000:])  # shown if the test fails


@pytest.fixture
def fleet(release, deployment, monkeypatch):
    """A topic and a database, which commands then use too."""
    for name, value in deployment.environment.items():
        monkeypatch.setenv(name, value)
    return deployment

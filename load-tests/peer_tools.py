"""The peers and Locust live in the cache, outside the package's dependencies."""

import sys
from pathlib import Path

from infra.servers import fetch

PEERS = Path(__file__).with_name("peers")
_PYTHON_TOOLS = ("quixstreams==3.28.1", "locust==2.48.0")


def tools_python() -> Path:
    def build(folder: Path) -> None:
        fetch.run([sys.executable, "-m", "venv", "."], folder)
        fetch.run(["bin/python", "-m", "pip", "install", "--quiet", *_PYTHON_TOOLS], folder)

    return fetch.cached("bench-tools-1", build) / "bin/python"


def kafka_streams_class_path() -> str:
    def build(folder: Path) -> None:
        fetch.maven_libraries(folder, "kafka-streams")

    return str(fetch.cached(f"kafka-streams-{fetch.KAFKA_VERSION}", build) / "libs/*")

"""The peers and Locust live in the cache, outside the package's dependencies."""

import sys
from pathlib import Path

from infra.servers import fetch

PEERS = Path(__file__).with_name("peers")
_PYTHON_TOOLS = ("quixstreams==3.28.1", "locust==2.48.0")
# With one compiler, less compiling is left over when the warm-up ends.
_JAVA_OPTIONS = ("-XX:-TieredCompilation", "-XX:+UseSerialGC", "-Xms512m", "-Xmn256m", "-XX:+AlwaysPreTouch")


def tools_python() -> Path:
    def build(folder: Path) -> None:
        fetch.run([sys.executable, "-m", "venv", "."], folder)
        fetch.run(["bin/python", "-m", "pip", "install", "--quiet", *_PYTHON_TOOLS], folder)

    return fetch.cached("bench-tools-1", build) / "bin/python"


def kafka_streams_command(classes: Path) -> list[str]:
    """Compiles the peer into that folder."""

    def build(folder: Path) -> None:
        fetch.maven_libraries(folder, "kafka-streams")

    libraries = str(fetch.cached(f"kafka-streams-{fetch.KAFKA_VERSION}", build) / "libs/*")
    fetch.run(["javac", "-cp", libraries, "-d", str(classes), "HourlySums.java", "InfluxWriter.java"], PEERS)
    return ["java", *_JAVA_OPTIONS, "-cp", f"{libraries}:{classes}", "HourlySums"]

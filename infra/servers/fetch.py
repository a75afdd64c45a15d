"""Getting the servers, once, into a cache outside the checkout."""

import fcntl
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

KAFKA_VERSION = "4.4.0"
INFLUXDB_VERSION = "1.13.2"

_POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>local</groupId><artifactId>kafka-server</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>ARTIFACT</artifactId><version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
  </dependencies>
</project>
"""


class MissingToolError(Exception):
    """This machine lacks what it takes to get or run a server."""


def cache() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "flareledger")
    return Path(os.environ.get("FLARELEDGER_CACHE") or default)


def require(purpose: str, *tools: str) -> None:
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        raise MissingToolError(f"{purpose} needs {', '.join(missing)} on PATH")


def cached(name: str, build: Callable[[Path], None]) -> Path:
    """A folder appears under its name only when it is whole."""
    done, scratch = cache() / name, cache() / f"{name}.partial"
    cache().mkdir(parents=True, exist_ok=True)
    with (cache() / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
            build(scratch)
            scratch.rename(done)
    return done


def run(command: list[str], folder: Path, **variables: str) -> None:
    done = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{(done.stdout + done.stderr)[-3000:]}")


def maven_libraries(folder: Path, artifact: str) -> None:
    require("Getting Kafka", "mvn")
    print(f"Getting {artifact} {KAFKA_VERSION}, once ...", file=sys.stderr)
    (folder / "pom.xml").write_text(_POM.replace("ARTIFACT", artifact))
    run(["mvn", "-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=libs"], folder)


def kafka_class_path() -> str:
    def build(folder: Path) -> None:
        maven_libraries(folder, "kafka_2.13")

    require("Kafka", "java")
    return str(cached(f"kafka-{KAFKA_VERSION}", build) / "libs" / "*")


def influxd() -> Path:
    def build(folder: Path) -> None:
        require("Building InfluxDB (or put an influxd on PATH)", "go", "cargo", "gcc")
        print(f"Building InfluxDB {INFLUXDB_VERSION}, once; it takes some minutes ...", file=sys.stderr)
        run(["go", "install", "github.com/influxdata/pkg-config@v0.2.7"], folder, GOBIN=str(folder))
        package = f"github.com/influxdata/influxdb/cmd/influxd@v{INFLUXDB_VERSION}"
        run(
            ["go", "install", "-ldflags", f"-X main.version={INFLUXDB_VERSION}", package],
            folder,
            GOBIN=str(folder),
            PKG_CONFIG=str(folder / "pkg-config"),
            RUSTUP_TOOLCHAIN="stable",  # or the build asks for one exact, old Rust
        )

    return Path(shutil.which("influxd") or cached(f"influxdb-{INFLUXDB_VERSION}", build) / "influxd")

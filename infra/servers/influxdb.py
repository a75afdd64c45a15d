"""One InfluxDB 1.x server."""

import json
import urllib.request
from collections.abc import Mapping
from pathlib import Path

from infra.servers import fetch
from infra.servers.process import Process, free_port

_DATA_SETTINGS = {"query-log-enabled": False, "max-series-per-database": 0, "max-values-per-tag": 0}


class InfluxDB(Process):
    def __init__(self, folder: Path, port: int = 0, http: Mapping[str, object] | None = None) -> None:
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        tables: dict[str, dict[str, object]] = {
            "meta": {"dir": str(folder / "meta")},
            "data": {"dir": str(folder / "data"), "wal-dir": str(folder / "wal"), **_DATA_SETTINGS},
            "monitor": {"store-enabled": False},
            "http": {"bind-address": f"127.0.0.1:{self.port}", "log-enabled": False, **(http or {})},
        }
        lines = ["reporting-disabled = true", f'bind-address = "127.0.0.1:{free_port()}"']
        for table, settings in tables.items():
            lines += [f"[{table}]", *(f"{key} = {json.dumps(value)}" for key, value in settings.items())]
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "influxdb.conf").write_text("\n".join(lines) + "\n")
        super().__init__([fetch.influxd(), "run", "-config", folder / "influxdb.conf"], folder / "influxdb.log")

    def is_ready(self) -> bool:
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{self.url}/ping", timeout=2):
                return True
        except OSError:
            return False

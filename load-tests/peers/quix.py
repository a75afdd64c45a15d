"""The same job in Quix Streams, with hourly windows. Arguments: broker, topic, InfluxDB's write URL, state folder."""

import sys
import urllib.request
from datetime import datetime, timedelta
from typing import Any

import orjson
from quixstreams import Application
from quixstreams.sinks import BatchingSink

Row = dict[str, Any]
FIELDS = ("flow_nm3h", "ch4_pct", "flare_temp_c", "co2_pct", "flame")
broker, topic, write_url, state = sys.argv[1:5]


def write(lines: list[str]) -> None:
    for first in range(0, len(lines), 20_000):
        urllib.request.urlopen(f"{write_url}&precision=ms", "\n".join(lines[first : first + 20_000]).encode()).close()


class Readings(BatchingSink):  # type: ignore[misc]
    def write(self, batch: Any) -> None:
        def line(row: Row, time_ms: int) -> str:
            fields = ",".join(f"{name}={row[name]}" for name in FIELDS if name in row)
            return f"readings,site={row['site']},device={row['device']} {fields} {time_ms}"

        write([line(item.value, item.timestamp) for item in batch])


class Hours(BatchingSink):  # type: ignore[misc]
    def write(self, batch: Any) -> None:
        lines = []
        for (site, start_ms), (fed_t, hot, in_ranges) in {
            (i.key, i.value["start"]): i.value["value"] for i in batch
        }.items():
            efficiency = 0 if hot <= 40 else 0.9 if in_ranges == 60 else 0.5
            lines.append(
                f"hours,site={site.decode()} ch4_fed_t={fed_t},ch4_destroyed_t={fed_t * efficiency} {start_ms}"
            )
        write(lines)


def add(sums: list[float], row: Row) -> list[float]:
    flow, temp = row["flow_nm3h"], row["flare_temp_c"]
    fed_t = flow / 60 * row.get("ch4_pct", 0) / 100 * 0.0007168
    return [sums[0] + fed_t, sums[1] + (temp > 500), sums[2] + (500 <= temp <= 1200 and 300 <= flow <= 2500)]


app = Application(
    broker,
    consumer_group=topic,
    auto_offset_reset="earliest",
    commit_interval=1,
    state_dir=state,
    consumer_extra_config={"session.timeout.ms": 300_000},  # it is held still while the backlog is produced
)
rows = app.dataframe(app.topic(topic, value_deserializer="bytes"))
rows = rows.apply(lambda value: [orjson.loads(line) for line in value.split(b"\n")], expand=True)
rows = rows.set_timestamp(lambda row, *_: int(datetime.fromisoformat(row["time"]).timestamp() * 1000))
rows.sink(Readings())
rows.tumbling_window(timedelta(hours=1), timedelta(days=2)).reduce(add, lambda row: add([0, 0, 0], row)).current().sink(
    Hours()
)
app.run()

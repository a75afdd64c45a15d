"""A gateway is upgraded after a crash, with a backlog in its spool.

Its loggers wrote four hours. The first was sent; the second waits in the outbox; the samples of the third, from
totalisers and tags, are not yet settled; and the fourth was written since.
"""

import shutil
from pathlib import Path

from compatibility.releases import assert_comes_to, metrics_on
from infra.servers.process import Process, free_port
from support.servers import COMMAND

HOURLY_REPORT = ["report", "sites/skid.toml", "files/skid", "--by", "hour", "--format", "json"]
SECOND_HOUR = "2013-03-21T09:00:00+02:00"


def test_the_backlog_is_sent_and_the_totals_run_on(release, serve, tmp_path):
    release.unpack("spool", "spool")
    # The files of the second and third hours are gone, so only the spool has their totals and tags.
    Path("logs").mkdir()
    for name in ("panel.csv", "counters-1.csv", "historian-1.csv", "counters-4.csv", "historian-4.csv"):
        shutil.copy(Path("files/skid", name), "logs")
    (report,) = (it["got"]["output"] for it in release.recorded("commands") if it["ask"]["command"] == HOURLY_REPORT)
    expected = [hour for hour in report if hour["hour_start"] >= SECOND_HOUR]
    client, port = serve(), free_port()

    def hours(**span):
        return client.get("/v1/sites/skid/hours", params=span).json()["hours"]

    options = ["--watch", "logs", "--spool", "spool", "--server", client.base_url, "--metrics-port", port]
    gateway = Process([COMMAND, "gateway", "sites/skid.toml", *options], tmp_path / "gateway.log")
    try:
        gateway.start()
        assert_comes_to(expected, lambda: hours(start=SECOND_HOUR))
        assert_comes_to(release.recorded("gateway-metrics"), lambda: metrics_on(port))
    finally:
        gateway.stop()
        print(gateway.output)  # shown if the test fails

    # This server never had the first hour. Sent again from the known files, it could undo a later correction.
    # Only its last totals come, whose step the second hour gave.
    first_hour = {hour["device"]: hour["recorded_min"] for hour in hours(end=SECOND_HOUR)}
    assert first_hour == {"engine": 15, "sold": 15}

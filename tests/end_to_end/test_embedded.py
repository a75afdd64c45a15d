import subprocess

import httpx
import pytest
from pytest import approx

from infra.servers.process import Process, free_port, wait_until
from support.build import EXAMPLES, FLARE, GOOD, cli, cli_json, lines, rows, site_text
from support.servers import COMMAND, start_server


@pytest.fixture
def server(tmp_path):
    (tmp_path / "sites").mkdir()
    (tmp_path / "sites/a.toml").write_text((EXAMPLES / "capped-year/site.toml").read_text())
    (tmp_path / "sites/b.toml").write_text(site_text())
    process, client = start_server(tmp_path / "log", "--sites", tmp_path / "sites", "--data", tmp_path / "data")
    yield client
    process.stop()


def test_published_files_give_the_years_of_report(server):
    files = (EXAMPLES / "capped-year/site.toml", EXAMPLES / "capped-year/readings.csv")
    for _ in range(2):
        assert cli("publish", *files, "--server", server.base_url).exit_code == 0
    for year in cli_json("report", *files):
        served = server.get(f"/v1/sites/capped-year/years/{year['year']}").json()
        assert (served["reductions_tco2e"], served["credits"]) == (approx(year["reductions_tco2e"]), year["credits"])


def test_rejects_and_corrections_from_the_command_line(server, tmp_path):
    data = ("--data", tmp_path / "data")
    stray = lines(rows([0], "new", **GOOD))
    server.post("/v1/readings", content=stray + b"\n" + lines(rows([0], ch4_pct=5) + rows([0], ch4_pct=50)))
    assert "no device 'new'" in cli_json("rejects", "list", *data)[0]["reason"]
    assert cli("rejects", "list", *data, "--format", "lines").stdout_bytes == stray + b"\n"
    assert [(row["old_value"], row["new_value"]) for row in cli_json("corrections", "site", *data)] == [(5, 50)]

    (tmp_path / "sites/b.toml").write_text(site_text(flare=FLARE, new=FLARE))
    assert (
        cli("rejects", "replay", "--sites", tmp_path / "sites", *data).stdout == "1 line replayed; 0 still rejected\n"
    )
    assert cli_json("rejects", "list", *data) == []
    wait_until(lambda: server.get("/v1/sites/site/hours?device=new").json().get("hours"), "the replayed hour")


def test_publish_fails_when_nothing_takes_the_readings(tmp_path):
    files = (EXAMPLES / "flare-day/site.toml", EXAMPLES / "flare-day/readings.csv")
    for option, scheme in (("--server", "http://"), ("--kafka", "")):
        done = cli("publish", *files, option, f"{scheme}127.0.0.1:{free_port()}")
        assert (done.exit_code, "does not answer" in done.stderr) == (1, True)


def test_the_demo_prints_each_site_against_its_cap_and_serves(tmp_path):
    port = free_port()
    with Process([COMMAND, "demo", "--port", port], tmp_path / "log") as demo:
        wait_until(lambda: "Serving on" in demo.output, "the demo")
        sites = httpx.get(f"http://127.0.0.1:{port}/v1/sites", trust_env=False, timeout=30).json()
    assert [site["site"] for site in sites] == ["sim-0001", "sim-0002", "sim-0003", "sim-0004"]
    assert "share_of_cap" in demo.output and "Traceback" not in demo.output


def test_help_lists_every_command_and_each_has_its_own():
    listed = subprocess.run([COMMAND, "--help"], capture_output=True, text=True).stdout.partition("Commands:")[2]
    names = [line.split()[0] for line in listed.strip("\n").splitlines() if not line.startswith("   ")]
    assert {"report", "serve", "worker"} <= set(names)
    assert [cli(name, "--help").exit_code for name in names] == [0] * len(names)

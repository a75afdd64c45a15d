"""A program written against a released command or route keeps working."""

import json
from pathlib import Path

from compatibility import observe
from compatibility.compare import STAMPS, assert_kept
from compatibility.releases import assert_same_and_current, assert_same_answers, run, succeed

ROOT = Path(__file__).parents[2]


def test_commands_give_the_same_output_and_exit_codes(release):
    assert_same_answers(release.recorded("commands"))


def test_every_subcommand_option_and_variable_is_still_there(release):
    assert_kept(release.recorded("options"), observe.command_tree(run))


def test_every_key_of_the_site_file_is_still_there(release):
    assert set(release.recorded("site-keys")) <= observe.site_keys(json.loads(succeed("schema")))


def test_a_new_server_gives_the_same_replies_routes_and_metrics(release, serve):
    client = serve()
    assert_same_and_current([*release.recorded("store-filling"), *release.recorded("store-replies")], client, STAMPS)
    assert_kept(release.recorded("routes"), observe.routes(client.get("/openapi.json").json()))
    assert_kept(release.recorded("api-metrics"), observe.metrics(client.get("/metrics").text))


def test_no_finding_code_has_left_the_source(release):
    """The recorded replies hold about half of the codes to their cause and evidence. This holds the names of all."""
    source = "".join(file.read_text() for package in ("core", "api", "cli") for file in (ROOT / package).rglob("*.py"))
    assert [code for code in Path("finding-codes.txt").read_text().split() if f'"{code}"' not in source] == []

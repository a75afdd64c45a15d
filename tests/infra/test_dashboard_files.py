import json
import re

import pytest
import yaml

from flareledger.store.tables import YEAR_LOSSES
from infra.grafana.__main__ import FOLDER, files
from infra.grafana.site import LOSSES

BOARDS = {name: json.loads(text) for name, text in files().items()}


def test_the_committed_dashboards_are_the_generated_ones():
    committed = {path.name: path.read_text("utf-8") for path in FOLDER.iterdir()}
    assert committed == files(), "run python -m infra.grafana"


def test_every_cause_of_loss_is_shown():
    assert set(LOSSES) == set(YEAR_LOSSES)


@pytest.mark.parametrize("name", BOARDS)
def test_queries_use_provisioned_sources_and_escape_their_variables(name):
    sources = yaml.safe_load((FOLDER.parent / "provisioning" / "datasources" / "flareledger.yml").read_text())
    provisioned = [{"type": source["type"], "uid": source["uid"]} for source in sources["datasources"]]
    variables = BOARDS[name]["templating"]["list"]
    for target in [*variables, *(target for panel in BOARDS[name]["panels"] for target in panel["targets"])]:
        assert target["datasource"] in provisioned
        escaped = r"/\^\$\{%s:regex\}\$/" if "query" in target else r"=\$\{%s:doublequote\}"
        text = target.get("query") or target["expr"]
        for variable in variables:
            text = re.sub(escaped % variable["name"], "", text)
        assert not re.search(r"\$(?!\{?__|timeFilter)", text)


def test_links_lead_to_a_dashboard_and_set_all_its_variables():
    wanted = {board["uid"]: [each["name"] for each in board["templating"]["list"]] for board in BOARDS.values()}
    links = re.findall(r'"/d/([\w-]+)\?([^"]+)"', json.dumps(BOARDS))
    assert {uid for uid, _ in links} == {"flareledger-site", "flareledger-flare"}
    for uid, query in links:
        assert query == "&".join(f"var-{name}=${{__data.fields.{name}:percentencode}}" for name in wanted[uid])

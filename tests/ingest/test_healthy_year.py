"""A simulated plant has a real one's everyday troubles. None of them may call for anyone's attention."""

import pytest

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.settings.site_check import cautions
from flareledger.site_files.parse import parse_site
from flareledger_ingest.simulator.plant import Simulator
from flareledger_ingest.simulator.sites import site_file
from support.build import statement_of


@pytest.mark.parametrize("site_no", range(4), ids=["flare station", "power plant", "old cell", "shared analyser"])
def test_a_healthy_simulated_year_raises_nothing_above_a_note(site_no):
    site = parse_site(site_file(site_no, 2024, 600))  # as the demo has them
    period = CreditedYear(site, 2023)
    readings = Simulator(Fleet([site]), since_us=period.start_us).measured(period.start_us, period.end_us)
    year = statement_of(site, readings, 2023)
    assert year.credits > 50_000 and cautions(site) == []
    assert [(each.code, each.message) for each in year.findings if each.severity != "note"] == []
    assert all(each.action for each in year.findings)

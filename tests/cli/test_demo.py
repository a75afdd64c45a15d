import re
from types import SimpleNamespace

import pytest

from flareledger.common import clock
from support.build import at, cli

SAO_PAULO, KYIV, KOLKATA, JOHANNESBURG = "sim-0001", "sim-0002", "sim-0003", "sim-0004"


@pytest.mark.parametrize(
    ("now", "whole_years", "just_begun"),
    [
        (
            "2014-01-01T00:03:00Z",
            (2012, 2013),
            (KYIV, KOLKATA, JOHANNESBURG),
        ),  # in São Paulo, 2013 has three hours left
        ("2014-01-01T12:00:00Z", (2013,), (SAO_PAULO, KYIV, KOLKATA, JOHANNESBURG)),
    ],
)
def test_the_demo_shows_a_whole_year_on_new_years_day(monkeypatch, now, whole_years, just_begun):
    monkeypatch.setattr(clock, "time", SimpleNamespace(time_ns=lambda: at(now) * 1000))
    monkeypatch.setattr("signal.signal", lambda *_: None)  # or its handler would outlive the test
    table = cli("demo", "--no-serve").stdout
    destroyed_t = {
        (site, int(year)): float(tonnes.replace(",", ""))
        for site, year, tonnes in re.findall(r"(sim-\d+) .*\(simulated\) +(\d{4}) +([\d,.]+)", table)
    }
    whole = {(site, year) for site in (SAO_PAULO, KYIV, KOLKATA, JOHANNESBURG) for year in whole_years}
    assert set(destroyed_t) == whole | {(site, 2014) for site in just_begun}
    # The smallest plant burns over 1,050 Nm³/h at about 50 %: 3,300 t fed in a year, of which 90 % counts at best.
    assert all(destroyed_t[each] > 2500 for each in whole)
    assert all(destroyed_t[site, 2014] < 20 for site in just_begun)

"""A plant whose figures depend on whether each signal is held on its own.

An enclosed flare is read every 300 s from 09:00 to 12:00, at 1000 Nm3/h and 50 %: 0.3584 t of methane in an hour, and
0.32256 t destroyed at 0.9. A lone row at 10:07 has 49 % and nothing else. The GWP is 25.

Release fde0e95 let that row end the flow and the temperature, so the hour lost 3 minutes and was out of spec:
    0.3584 x 57/60 x 0.5 = 0.17024;  + 2 x 0.32256 = 0.81536 t;  x 25 = 20.384 tCO2e: 20 credits.
With each signal on its own, 49 % holds for those 3 minutes and interrupts nothing:
    0.3584 x (57 + 3 x 49/50)/60 x 0.9 = 0.32223744;  + 2 x 0.32256 = 0.96735744 t;  x 25 = 24.183936: 24 credits.
"""

import json
from pathlib import Path

import pytest

from compatibility.releases import FOLDERS, assert_closed_as_recorded, succeed

pytestmark = pytest.mark.parametrize(
    "release", [it for it in FOLDERS if it.name == "fde0e95"], indirect=True, ids=["fde0e95"]
)


def test_the_closed_period_keeps_its_figures_through_a_recompute(release, serve):
    release.unpack("handheld-store", "data")
    client, replies = serve("handheld"), release.recorded("handheld-replies")
    assert_closed_as_recorded(replies, client)
    succeed("recompute", "--sites", "handheld")
    assert_closed_as_recorded(replies, client)

    (period,) = client.get("/v1/sites/handheld/periods").json()
    assert (period["credits"], period["closed"][0]["ch4_destroyed_t"]) == (20, pytest.approx(0.81536))


def test_a_new_pack_gives_the_closed_figures_as_the_old_pack_did(release):
    release.unpack("handheld-store", "data")
    release.unpack("handheld-pack", "old")
    succeed("pack", "handheld/handheld.toml", "--year", "2015", "--data", "data", "--out", "new")
    for pack in ("old", "new"):
        (period,) = json.loads(Path(pack, "statement.json").read_text())["closed_periods"]
        assert (period["credits"], period["closed"][0]["ch4_destroyed_t"]) == (20, pytest.approx(0.81536))

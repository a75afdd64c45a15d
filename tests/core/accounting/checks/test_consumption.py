import pytest
from pytest import approx

from support.build import CONSUMED, FLARE, GOOD, hourly, rows, statement_of

DAY = ("2013-03-04", "2013-03-04")
POWER = "[electricity]\nconsumed_tco2_per_mwh = 0.5\n"
ALL_DAY = rows(range(0, 1440, 60), "used", energy_kwh=100)
DIESEL = "fuels = [{ name = 'diesel', amount = 1000, ncv_gj_per_unit = 43, tco2_per_gj = 0.074 }]"
PLAN = "[cap]\ngenerated_t = 1000\n[forecast]\ncollection_efficiency = 0.5\nflare_efficiency = 0.9\n"


def found(code, the_site, readings):
    findings = statement_of(the_site, readings).findings
    return [(each.severity, each.at_stake_tco2e) for each in findings if each.code == code]


def test_losses_that_are_not_set_are_worth_a_fifth_of_the_electricity_and_change_no_figure():
    the_site = hourly(POWER, period=DAY, used=CONSUMED)
    assert found("electricity.losses_unset", the_site, ALL_DAY) == [("warning", approx(2.4 * 0.5 * 0.2))]
    assert statement_of(the_site, ALL_DAY).project_tco2e == approx(2.4 * 0.5)


@pytest.mark.parametrize(
    ("keys", "methodology"),
    [
        ("losses = 0", "ACM0001-v11"),
        ("", "AM0003-v3"),
        ("", "AMS-III.G-v1"),
        (f"backup_generator = {{ {DIESEL}, generated_mwh = 900, metered_as_consumed = true }}", "ACM0001-v11"),
    ],
)
def test_losses_need_not_be_set_where_none_would_be_charged(keys, methodology):
    the_site = hourly(POWER + keys, period=DAY, methodology=methodology, used=CONSUMED)
    assert not found("electricity.losses_unset", the_site, ALL_DAY)


@pytest.mark.parametrize(
    ("keys", "period", "readings", "expected"),
    [
        ("", None, ALL_DAY, ("note", None)),
        ("", DAY, ALL_DAY[:10] + ALL_DAY[14:], ("warning", approx(4 * 0.1 * 0.5 * 1.2))),
        ("rated_kw = 300", DAY, ALL_DAY[:20], ("warning", approx(4 * 0.3 * 0.5 * 1.2))),
    ],
    ids=["one day's file", "a hole that is not charged", "time that is charged"],
)
def test_time_that_a_consumption_meter_misses(keys, period, readings, expected):
    the_site = hourly(POWER + "losses = 0.2", period=period, used=f"{CONSUMED}\n{keys}")
    assert found("electricity.unrecorded", the_site, readings) == [expected]


@pytest.mark.parametrize(
    ("keys", "code", "stake_tco2e"),
    [(DIESEL, "fuel.undeclared", 3182), (f"consumed_mwh = 100\n{POWER}losses = 0.2", "electricity.undeclared", 60)],
)
def test_energy_that_is_planned_but_not_declared(keys, code, stake_tco2e):
    assert found(code, hourly(PLAN + keys, flare=FLARE), rows([0], **GOOD)) == [("warning", approx(stake_tco2e))]

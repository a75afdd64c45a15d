import pytest
from pytest import approx

from support.build import ENGINE, FLARE, GOOD, TEN_HOURS, codes, hourly, rows, statement_of

PERIOD = ("2013-01-01", "2013-04-30")


def year_with(results, name="flare", methodology="AM0003-v3"):
    kind, key, field = (
        (FLARE, "stack_tests", "efficiency") if name == "flare" else (ENGINE, "heat_rate_tests", "gj_per_mwh")
    )
    tests = ", ".join(f"{{ date = {day}, {field} = {result} }}" for day, result in results.items())
    site = hourly(methodology=methodology, period=PERIOD, **{name: f"{kind}\n{key} = [{tests}]"})
    return statement_of(site, rows(TEN_HOURS, name, energy_kwh=1000, **GOOD))


@pytest.mark.parametrize(
    ("results", "days"),
    [
        ({"2012-12-01": 1, "2013-02-01": 0.95}, None),  # 5 % is not yet unstable
        ({"2012-12-01": 1, "2013-02-01": 0.9}, 88),
        ({"2012-12-01": 0.9, "2013-02-01": 1}, 88),
        ({"2012-12-01": 1, "2013-02-01": 0.9, "2013-03-04": 0.91}, None),
        ({"2012-12-01": 1, "2013-02-01": 0.9, "2013-03-05": 0.91}, 32),
        ({"2012-12-01": 1, "2013-02-01": 0.9, "2013-03-01": 1}, 60),  # still unstable
        ({"2013-01-01": 1, "2013-04-01": 0.9}, None),  # not yet due
        ({"2012-01-01": 1, "2012-02-01": 0.9, "2012-12-31": 0.9, "2013-03-01": 0.9}, None),  # an earlier year's
    ],
)
def test_an_unstable_result_is_tested_again_within_a_month(results, days):
    found = [each.evidence["days"] for each in year_with(results).findings if each.code == "flare.retest_overdue"]
    assert found == [days] * bool(days)


def test_so_is_a_heat_rate_and_the_change_is_at_stake():
    findings = year_with({"2012-12-01": 10, "2013-02-01": 12.6}, "engine").findings
    (finding,) = (each for each in findings if each.code == "engine.retest_overdue")
    assert (finding.severity, finding.at_stake_tco2e) == ("warning", approx(0.26 * 2.5 * 25))


@pytest.mark.parametrize(
    ("results", "methodology", "expected"),
    [
        ({"2013-01-01": 0.98, "2013-04-01": 0.98}, "AM0003-v3", []),
        ({"2013-01-01": 0.98}, "AM0003-v3", ["flare.stack_test_not_quarterly"]),
        ({"2012-06-01": 0.98}, "AM0003-v3", ["flare.stack_test_old"]),
        ({"2012-12-01": 0.5, "2013-01-01": 0.98}, "AMS-III.G-v1", []),
    ],
)
def test_only_am0003_speaks_of_quarters_and_months(results, methodology, expected):
    assert [code for code in codes(year_with(results, methodology=methodology)) if "test" in code] == expected

import pytest
from pytest import approx

from flareledger.common.errors import SiteError
from support.build import CONSUMED, ENGINE, FED_T, FLARE, GOOD, TOTAL, codes, hourly, hours_of, rows, statement_of

DAY = 24 * 60
NOONS = [no * DAY + 720 for no in range(6)]  # of 4 to 9 March
RUNNING = GOOD | {"running": True}


def done(day, found, more="", field="flow_nm3h", due=None):
    dates = f"due = 2013-03-{due or day:02}, done = 2013-03-{day:02}"
    return f'{{ field = "{field}", {dates}, permitted_error_pct = 2, found_error_pct = {found} {more} }}'


def listed(*entries):
    return f"\ncalibrations = [{', '.join(entries)}]"


@pytest.mark.parametrize(
    ("entries", "moved_pct"),
    [
        ([done(6, 1), done(8, 5)], [0, 0, 5, 5, 5, 0]),
        ([done(6, 1), done(8, -5)], [0, 0, 5, 5, 5, 0]),
        ([done(6, 1), done(8, 5, ', found_reading = "high"')], [0, 0, 5, 5, 5, 0]),
        ([done(6, 1), done(8, 5, ', found_reading = "low"')], [0] * 6),
        ([done(6, 1), done(8, 2)], [0] * 6),
        ([done(8, 5)], [5, 5, 5, 5, 5, 0]),
        ([done(6, 1, field="ch4_pct"), done(8, 5)], [5, 5, 5, 5, 5, 0]),
        ([done(6, 1, field="flow_m3h"), done(7, 5, due=9)], [0, 0, 5, 5, 0, 0]),
        ([done(5, 0), done(6, 3), done(8, 5)], [0, 5, 5, 5, 5, 0]),
        ([done(5, 0), done(6, 3), done(6, 0), done(8, 5)], [0, 3, 5, 5, 5, 0]),  # adjusted, and then shown good
        ([done(5, 0), done(8, 5, ', found_reading = "low"', due=7)], [0, 0, 0, 5, 5, 0]),  # late as well
    ],
)
def test_an_error_beyond_the_permitted_moves_values_back_to_the_last_good_calibration(entries, moved_pct):
    hours = hours_of(hourly(flare=ENGINE + listed(*entries)), rows(NOONS, **RUNNING))
    assert hours["ch4_withheld_t"].to_list() == approx([FED_T * pct / 100 for pct in moved_pct])
    assert (hours["out_of_tolerance_min"] + hours["overdue_min"]).to_list() == [60 * bool(pct) for pct in moved_pct]


@pytest.mark.parametrize(("reading", "kwh"), [("low", 105), ("high", 100)])
def test_a_consumption_meter_favours_the_project_when_it_reads_low(reading, kwh):
    meter = CONSUMED + listed(done(8, 5, f', found_reading = "{reading}"', field="energy_kwh"))
    the_site = hourly("[electricity]\nconsumed_tco2_per_mwh = 1", used=meter)
    assert hours_of(the_site, rows([0], "used", energy_kwh=100))["energy_kwh"].to_list() == approx([kwh])


def test_a_move_back_never_brings_a_flare_into_its_range():
    the_site = hourly(flare=FLARE + listed(done(8, 5, field="flare_temp_c")))
    assert hours_of(the_site, rows([0], **GOOD | {"flare_temp_c": 1210}))["efficiency"].to_list() == [0.5]


def test_a_borrower_is_moved_too():
    header = TOTAL + listed(done(6, 0, field="ch4_pct"), done(7, 10, field="ch4_pct"))
    the_site = hourly(header=header, flare=ENGINE + '\nfields.ch4_pct = { from = "header" }')
    year = statement_of(the_site, rows(NOONS, **RUNNING) + rows(NOONS, "header", **GOOD))
    assert year.ch4_withheld_t == approx(2 * FED_T * 0.1)


def test_the_finding_gives_the_tonnes_and_only_in_the_years_that_it_touches():
    the_site = hourly(flare=ENGINE + listed(done(6, 1), done(8, 5)))
    findings = statement_of(the_site, rows(NOONS, **RUNNING)).findings
    (finding,) = (each for each in findings if each.code.startswith("calibration"))
    assert (finding.code, finding.evidence["since"]) == ("calibration.out_of_tolerance", "2013-03-06")
    assert finding.at_stake_tco2e == approx(3 * FED_T * 0.05 * 25)
    assert finding.code not in codes(statement_of(the_site, rows([400 * DAY], **RUNNING), 2014))


def test_a_direction_needs_its_error():
    entry = '{ field = "ch4_pct", due = 2013-03-04, permitted_error_pct = 2, found_reading = "low" }'
    with pytest.raises(SiteError, match="add found_error_pct"):
        hourly(flare=ENGINE + listed(entry))

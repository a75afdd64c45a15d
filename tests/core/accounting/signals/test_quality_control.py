import pytest
from pytest import approx

from flareledger.accounting.signals.ch4_samples import lower_bound_pct
from flareledger.common.errors import SiteError
from support.build import (
    CONSUMED,
    ENGINE,
    FED_T,
    FLARE,
    GOOD,
    TEN_HOURS,
    codes,
    first_hour,
    hourly,
    hours_of,
    rows,
    site,
    statement_of,
)

HOUR = range(60)
RUNNING = GOOD | {"running": True}


def excluding(start, end):
    return f'\nexclusions = [{{ start = {start}, end = {end}, reason = "workshop" }}]'


def overdue(field, more=""):
    return f'\ncalibrations = [{{ field = "{field}", due = 2013-03-04, permitted_error_pct = 2 {more} }}]'


def test_an_exclusion_takes_out_exactly_its_time_and_shows_on_the_hour():
    the_site = hourly(flare=ENGINE + excluding("2013-03-04T00:45:00Z", "2013-03-04T04:10:00+03:00"))
    hours = hours_of(the_site, rows([0, 60, 120], **RUNNING))
    assert hours["excluded_min"].to_list() == [15, 10, 0]
    assert hours["ch4_destroyed_t"].to_list() == approx([FED_T * 45 / 60, FED_T * 50 / 60, FED_T])
    year = statement_of(the_site, rows([0, 60, 120], **RUNNING))
    assert (year.ch4_withheld_t, "quality.excluded" in codes(year)) == (approx(FED_T * 25 / 60), True)


def test_a_day_is_excluded_whole_by_the_local_clock():
    the_site = hourly(zone="Asia/Tokyo", flare=FLARE + excluding("2013-03-04", "2013-03-04"))
    assert hours_of(the_site, rows([14 * 60, 15 * 60], **GOOD))["ch4_destroyed_t"].to_list() == approx([0, 0.9 * FED_T])


def test_leaving_out_a_flares_worst_minutes_gains_nothing():
    readings = rows(HOUR, exhaust_o2_pct=10, exhaust_ch4_ppm=500, **GOOD) + rows(range(10), exhaust_ch4_ppm=900_000)
    flare = FLARE + '\nefficiency = "measured"' + excluding("2013-03-04T00:00:00Z", "2013-03-04T00:10:00Z")
    assert first_hour(site(flare=flare), readings)["ch4_destroyed_t"] == 0


@pytest.mark.parametrize(
    ("calibration", "kept"),
    [
        (overdue("flow_nm3h"), [1, 0.98, 0.98, 0.98]),
        (overdue("ch4_pct", ", done = 2013-03-05, found_error_pct = -5, found_reading = 'low'"), [1, 0.95, 0.95, 1]),
        (overdue("ch4_pct", ", done = 2013-03-05, found_error_pct = 1"), [1, 0.98, 0.98, 1]),
        (overdue("ch4_pct", ", done = 2013-03-04, found_error_pct = 2"), [1, 1, 1, 1]),
    ],
)
def test_overdue_values_move_by_the_larger_error_from_the_due_day_until_done(calibration, kept):
    hours = hours_of(hourly(flare=FLARE + calibration), rows([-60, 0, 47 * 60, 48 * 60], **GOOD))
    assert hours["ch4_destroyed_t"].to_list() == approx([0.9 * FED_T * share for share in kept])
    assert hours["overdue_min"].to_list() == [0 if share == 1 else 60 for share in kept]


@pytest.mark.parametrize(("temp_c", "efficiency"), [(505, 0), (900, 0.9), (1210, 0.5)])
def test_an_overdue_thermocouple_can_only_lower_the_tier(temp_c, efficiency):
    hour = first_hour(hourly(flare=FLARE + overdue("flare_temp_c")), rows([0], **GOOD | {"flare_temp_c": temp_c}))
    assert hour["efficiency"] == approx(efficiency)


def test_an_overdue_consumption_meter_reads_high():
    the_site = hourly("[electricity]\nconsumed_tco2_per_mwh = 1", used=CONSUMED + overdue("energy_kwh"))
    assert statement_of(the_site, rows([0], "used", energy_kwh=1000)).consumed_mwh == approx(1.02)


@pytest.mark.parametrize(
    ("change", "fed_t", "efficiency"),
    [
        ({"ch4_pct": None}, FED_T * 30 / 50, 0.9),
        ({"flow_nm3h": None}, FED_T * 400 / 1000, 0.5),  # the flow was not recorded inside its range
        ({"flow_nm3h": None, "ch4_pct": None}, 0, 0.5),
        ({"ch4_pct": None, "flare_temp_c": 20}, 0, 0),
    ],
)
def test_a_fallback_stands_in_for_one_value_alone_while_the_flare_burns(change, fed_t, efficiency):
    the_site = hourly(flare=FLARE + "\nfallback = { flow_nm3h = 400, ch4_pct = 30 }")
    hour = first_hour(the_site, rows([0], **GOOD | change))
    assert (hour["ch4_fed_t"], hour["ch4_substituted_t"], hour["efficiency"]) == approx((fed_t, fed_t, efficiency))
    assert hour["recorded_min"] == 0
    year = statement_of(the_site, rows([0], **GOOD | change) + rows([60], **GOOD))
    assert (year.ch4_substituted_t, "quality.substituted" in codes(year)) == (approx(fed_t), bool(fed_t))


@pytest.mark.parametrize(
    ("device", "counted_nm3h", "found"),
    [
        (FLARE, 500, ["limited"]),
        (FLARE + "\nmeter_max_nm3h = 300", 300, ["limited"]),
        ('kind = "open-flare"\nmeter_max_nm3h = 800', 800, ["limited", "unchecked"]),
        (ENGINE, 900, ["unchecked"]),
    ],
)
def test_a_fallback_flow_counts_for_no_more_than_the_flares_minimum(device, counted_nm3h, found):
    the_site = hourly(flare=device + "\nfallback = { flow_nm3h = 900 }")
    year = statement_of(the_site, rows([0], ch4_pct=50, flame=True, running=True))
    assert year.ch4_substituted_t == approx(FED_T * counted_nm3h / 1000)
    assert sorted(code for code in codes(year) if "fallback" in code) == [f"quality.fallback_{each}" for each in found]


def sampled(*months):
    samples = (
        f"{{ date = 2013-{month:02}-01, ch4_pct = {pct} }}"
        for month, pct in zip(months, (48, 50, 52, 50), strict=False)
    )
    return f"\nch4_samples = [{', '.join(samples)}]"


def test_the_lower_bound_is_by_students_t():
    # s = sqrt(8/3), and the table's t for 3 degrees of freedom is 3.182
    assert lower_bound_pct([48, 50, 52, 50]) == approx(50 - 3.182 * 1.63299 / 2, abs=1e-3)


@pytest.mark.parametrize(("months", "pct"), [((2, 5, 8, 11), 47.4015), ((2, 5, 8), 0), ((2, 5, 8, 9), 0)])
def test_samples_serve_once_the_year_has_one_in_each_quarter(months, pct):
    readings = rows(range(0, 1200, 60), flow_nm3h=500, running=True)
    year = statement_of(hourly(flare=ENGINE + sampled(*months)), readings)
    assert (year.ch4_destroyed_t, "samples.too_few" in codes(year)) == (
        approx(10 * FED_T * pct / 50, rel=1e-5),
        not pct,
    )
    assert "ch4_pct" not in [finding.evidence.get("field") for finding in year.findings]


@pytest.mark.parametrize(
    ("device", "error"),
    [
        (FLARE + '\nefficiency = "measured"' + sampled(1), "needs a continuous analyser"),
        (CONSUMED + excluding("2013-03-04", "2013-03-05"), "would raise the credits"),
        (FLARE + excluding("2013-03-06", "2013-03-04"), "an end is not after its start"),
        (FLARE + excluding("2013-03-04T10:00:00", "2013-03-05"), r"exclusions\[1\]\.start: a time needs its offset"),
    ],
)
def test_controls_that_cannot_be_right_are_refused(device, error):
    with pytest.raises(SiteError, match=error):
        site(flare=device)


def test_a_device_without_controls_is_not_touched_by_its_neighbours():
    the_site = hourly(flare=FLARE, other=FLARE + excluding("2013-03-04", "2013-03-04"))
    year = statement_of(the_site, rows(TEN_HOURS, **GOOD) + rows(TEN_HOURS, "other", **GOOD))
    assert year.ch4_destroyed_t == approx(9 * FED_T)

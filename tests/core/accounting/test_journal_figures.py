"""An hour of GOOD destroys 0.32256 t."""

import pytest
from pytest import approx

from support.build import CONSUMED, ENGINE, FLARE, GOOD, TEN_HOURS, at, codes, first_hour, hourly, rows, statement_of
from support.journal import entered, span

GAS = rows(TEN_HOURS, **GOOD)
POWER = "[electricity]\nconsumed_tco2_per_mwh = 1\nlosses = 0\n"
SCHEDULED = f"{FLARE}\ncalibration_schedule.ch4_pct = {{ every_months = 6, permitted_error_pct = 2 }}"
DIESEL = {"fuel": "diesel", "unit": "t", "ncv_gj_per_unit": 43, "tco2_per_gj": 0.074}  # 3.182 tCO2 for each tonne
TONNE_TCO2 = 3.182


def found(date, error_pct, kind="calibration", **more):
    return {"kind": kind, "device": "flare", "field": "ch4_pct", "date": date, "error_pct": error_pct, **more}


@pytest.mark.parametrize(
    ("entries", "share"),
    [
        ([found("2013-01-10", 1)], 1),
        ([found("2012-08-10", 1)], 0.98),  # the next was due on 10 February
        ([found("2012-08-10", 1), found("2013-02-10", 1)], 1),
        ([found("2012-08-10", 1), found("2013-02-10", 0, "zero-span-check")], 0.98),
        ([found("2013-01-10", 1, next_due="2013-03-01")], 0.98),
        ([found("2013-01-10", 1), found("2013-04-01", 5)], 0.95),
        ([found("2013-01-10", 1), found("2013-04-01", -5)], 1),
        ([found("2013-01-10", 1), found("2013-03-10", 0, "zero-span-check"), found("2013-04-01", 5)], 1),
        ([found("2013-01-10", 1), found("2013-02-01", 4, "zero-span-check")], 0.96),
        ([found("2013-01-10", 1), found("2013-02-01", 4, "zero-span-check", adjusted=True)], 1),
        ([found("2013-01-10", 1), found("2013-04-01", 5, permitted_error_pct=10)], 0.95),
        ([found("2012-08-10", 0), found("2013-04-01", 0, permitted_error_pct=0.5)], 0.98),
        (
            [
                found("2013-01-10", 1, serial_number="A"),
                found("2013-03-10", 0, serial_number="B"),
                found("2013-04-01", 5, serial_number="a"),
            ],
            0.95,
        ),
        (
            [
                found("2013-01-10", 1, serial_number="A"),
                found("2013-03-10", 0, serial_number="B"),
                found("2013-04-01", 5, serial_number="B"),
            ],
            1,
        ),
        ([found("2013-04-01", 5), {"kind": "void", "entry": "e0", "reason": "Another flare's"}], 1),
    ],
)
def test_calibrations_and_checks_move_values_against_the_project(entries, share):
    assert first_hour(entered(hourly(flare=SCHEDULED), *entries), GAS)["ch4_destroyed_t"] == approx(0.32256 * share)


def test_an_entry_completes_a_calibration_that_the_site_file_has_as_not_done():
    listed = f"{FLARE}\ncalibrations = [{{ field = 'ch4_pct', due = 2013-02-01, permitted_error_pct = 2 }}]"
    assert first_hour(hourly(flare=listed), GAS)["ch4_destroyed_t"] == approx(0.32256 * 0.98)
    done = entered(hourly(flare=listed), found("2013-01-20", 1, permitted_error_pct=2))
    assert first_hour(done, GAS)["ch4_destroyed_t"] == approx(0.32256)


def test_samples_of_the_journal_and_the_site_file_count_together():
    listed = f"{FLARE}\nch4_samples = [{{ date = 2013-02-01, ch4_pct = 48 }}, {{ date = 2013-05-01, ch4_pct = 52 }}]"
    samples = (
        {"kind": "methane-sample", "device": "flare", "date": f"2013-{it}-01", "ch4_pct": 50} for it in ("08", "11")
    )
    hour = first_hour(entered(hourly(flare=listed), *samples), rows([0], flow_nm3h=1000, flare_temp_c=650))
    assert hour["ch4_fed_t"] == approx(0.7168 * (50 - 3.182446 * 1.632993 / 2) / 100)


def test_a_stack_test_and_a_heat_rate_test_count_from_their_days():
    site = entered(
        hourly(methodology="AM0003-v3", flare=FLARE, engine=ENGINE),
        {"kind": "stack-test", "device": "flare", "date": "2013-01-01", "efficiency": 0.97},
        {"kind": "heat-rate-test", "device": "engine", "date": "2013-01-01", "gj_per_mwh": 10.08},
    )
    assert first_hour(site, GAS)["efficiency"] == approx(0.97)
    assert first_hour(site, rows([0], "engine", **GOOD, running=True, energy_kwh=1000))["ch4_destroyed_t"] == approx(
        0.2
    )


def test_an_entry_outlives_a_dated_change_of_its_list():
    changed = f"{FLARE}\nchanges = [{{ start = 2013-02-01, stack_tests = [] }}]"
    site = entered(
        hourly(methodology="AM0003-v3", flare=changed),
        {"kind": "stack-test", "device": "flare", "date": "2013-02-02", "efficiency": 0.97},
    )
    assert first_hour(site, GAS)["efficiency"] == approx(0.97)


def test_an_entry_that_the_site_file_no_longer_fits_is_an_error():
    figures = statement_of(entered(hourly(), {"kind": "exclusion", **span(0, 60, "old-name")}), GAS)
    assert (figures.findings[0].code, figures.findings[0].severity) == ("journal.no_effect", "error")


def test_fuel_falls_in_its_own_year_and_use_takes_the_place_of_deliveries():
    delivered = {"kind": "fuel-delivery", "date": "2013-12-31", "amount": 2, **DIESEL}
    used = {"kind": "fuel-use", "start": "2013-12-22", "last_day": "2014-01-30", "amount": 4, **DIESEL}  # 10 of 40 days
    by_year = [
        [statement_of(entered(hourly(), *it), GAS, year).project_tco2e for year in (2013, 2014)]
        for it in ([delivered], [delivered, used])
    ]
    assert by_year == [[approx(2 * TONNE_TCO2), 0], [approx(TONNE_TCO2), approx(3 * TONNE_TCO2)]]
    assert "fuel.deliveries_beyond_use" in codes(statement_of(entered(hourly(), delivered, used), GAS))


@pytest.mark.parametrize(("closing_t", "is_off"), [(3, False), (0, True)])
def test_stock_counts_are_held_against_deliveries(closing_t, is_off):
    counts = [
        {"kind": "fuel-stock", "date": day, "fuel": "Diesel", "amount": t, "unit": "t"}
        for day, t in (("2013-01-01", 3), ("2013-06-30", closing_t))
    ]
    figures = statement_of(
        entered(hourly(), *counts, {"kind": "fuel-delivery", "date": "2013-02-01", "amount": 2, **DIESEL}), GAS
    )
    assert ("fuel.stock_mismatch" in codes(figures), figures.project_tco2e) == (is_off, approx(2 * TONNE_TCO2))


def test_a_calorific_value_outside_the_usual_range_counts_and_is_named():
    figures = statement_of(
        entered(
            hourly(), {"kind": "fuel-delivery", "date": "2013-02-01", "amount": 1, **DIESEL, "ncv_gj_per_unit": 36}
        ),
        GAS,
    )
    assert ("fuel.unusual" in codes(figures), figures.project_tco2e) == (True, approx(36 * 0.074))


MARCH = {"kind": "electricity-bill", "start": "2013-03-01", "last_day": "2013-03-31", "kwh": 5000}


@pytest.mark.parametrize(("metered_h", "march_kwh"), [(0, 5000), (100, 5000), (743, 5201), (744, 5208)])
def test_a_bill_replaces_the_rating_and_is_never_added_to_metered_time(metered_h, march_kwh):
    site = entered(hourly(POWER, flare=FLARE, mains=f"{CONSUMED}\nrated_kw = 10"), MARCH)
    metered = rows(range(0, 60 * metered_h, 60), "mains", start_us=at("2013-03-01T00:00:00Z"), energy_kwh=7)
    assert statement_of(site, GAS + metered).consumed_mwh == approx(((8760 - 744) * 10 + march_kwh) / 1000)


def test_without_a_meter_a_bill_replaces_its_share_of_the_declared_amount():
    figures = statement_of(entered(hourly(f"{POWER}consumed_mwh = 365"), MARCH), GAS)
    assert figures.consumed_mwh == approx(365 - 31 + 5)
    assert "electricity.unbilled" in codes(statement_of(entered(hourly(POWER), MARCH), GAS))


@pytest.mark.parametrize(("missed", "by_year_kwh"), [((47,), [240, 760]), ((0, 45, 46, 47), [370, 630])])
def test_a_bill_across_a_new_year_is_held_against_its_meter_whole(missed, by_year_kwh):
    """The meter has 10 kWh an hour, so the rest is 530 or 560."""
    bill = {"kind": "electricity-bill", "start": "2013-12-31", "last_day": "2014-01-01", "kwh": 1000}
    site = entered(hourly(POWER, flare=FLARE, mains=CONSUMED), bill)
    minutes = [60 * hour for hour in range(48) if hour not in missed]
    metered = rows(minutes, "mains", start_us=at("2013-12-31T00:00:00Z"), energy_kwh=10)
    assert [1000 * statement_of(site, GAS + metered, year).consumed_mwh for year in (2013, 2014)] == approx(by_year_kwh)


def test_two_names_of_one_fuel_are_one_fuel():
    delivered = {"kind": "fuel-delivery", "date": "2013-02-01", "fuel": "LPG", "amount": 1, "unit": "t"}
    used = {"kind": "fuel-use", "start": "2013-02-01", "end": "2013-03-01", "fuel": "propane", "amount": 1, "unit": "t"}
    assert statement_of(entered(hourly(), delivered, used), GAS).project_tco2e == approx(52.2 * 0.0656)


@pytest.mark.parametrize(
    ("entry", "again", "other"),
    [
        (
            {"kind": "fuel-delivery", "date": "2013-02-01", "amount": 1, **DIESEL},
            {"remark": "Invoice 7"},
            {"amount": 2},
        ),
        ({"kind": "methane-sample", "device": "flare", "date": "2013-02-01", "ch4_pct": 55}, {}, {"ch4_pct": 54}),
        (
            {"kind": "fuel-use", "start": "2013-02-01", "end": "2013-03-01", "amount": 1, **DIESEL},
            {"amount": 1.1},
            {"start": "2013-03-01", "end": "2013-04-01"},
        ),
    ],
)
def test_an_entry_that_seems_to_be_there_twice_is_named(entry, again, other):
    found = [codes(statement_of(entered(hourly(), entry, entry | it), GAS)) for it in (again, other)]
    assert ["journal.repeated" in each for each in found] == [True, False]

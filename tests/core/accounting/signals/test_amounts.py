import pytest
from pytest import approx

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.errors import SiteError
from support.build import CONSUMED, ENGINE, FED_T, FLARE, GENERATED, first_hour, hours_of, rows, site, statement_of

FACTORS = "[electricity]\ndisplaced_tco2_per_mwh = 0.5\nconsumed_tco2_per_mwh = 1"
RATED = "\nrated_kw = 1000"
BY_OUTPUT = ENGINE + "\nheat_rate_tests = [{ date = 2013-01-01, gj_per_mwh = 10.08 }]"  # 0.2 t for each MWh


def plant(device, **settings):
    return site(FACTORS, interval_s=900, unit=device, **settings)


def amounts(by_minute):
    return [row for minute, kwh in by_minute.items() for row in rows([minute], "unit", energy_kwh=kwh)]


@pytest.mark.parametrize(("device", "kwh", "minutes"), [(GENERATED, 70, 30), (CONSUMED, 100, 15), (ENGINE, 100, 15)])
def test_only_an_export_meter_may_run_backwards(device, kwh, minutes):
    hour = first_hour(plant(device), amounts({0: 100, 15: -30}))
    assert (hour["energy_kwh"], hour["energy_min"]) == (kwh, minutes)


@pytest.mark.parametrize(
    ("control", "kwh"),
    [
        ('calibrations = [{ field = "energy_kwh", due = 2013-03-01, permitted_error_pct = 10 }]', 90 - 33),
        ('exclusions = [{ start = 2013-03-04, end = 2013-03-04, reason = "test" }]', -30),
    ],
)
def test_quality_control_never_lessens_an_import(control, kwh):
    assert first_hour(plant(f"{GENERATED}\n{control}"), amounts({0: 100, 15: -30}))["energy_kwh"] == approx(kwh)


@pytest.mark.parametrize("device", [GENERATED, ENGINE])
@pytest.mark.parametrize(
    ("by_minute", "kept_kwh", "refused_kwh"),
    [
        ({0: 300, 15: 301}, 300, 301),  # 1.2 x 1000 kW x 15 minutes
        ({0: 400, 20: 400}, 400, 400),  # the first stands for 20 minutes
        ({0: 400, 23: 1}, 1, 400),  # the next is too late to lengthen it
        ({0: 300, 5: 1}, 301, 0),
    ],
)
def test_an_amount_beyond_the_rating_is_kept_apart(device, by_minute, kept_kwh, refused_kwh):
    hour = first_hour(plant(device + RATED), amounts(by_minute))
    assert (hour["energy_kwh"], hour["energy_refused_kwh"]) == (kept_kwh, refused_kwh)


def test_neither_consumption_nor_import_is_ever_refused():
    assert first_hour(plant(CONSUMED + RATED), amounts({0: 9000}))["energy_kwh"] == 9000
    assert first_hour(plant(GENERATED + RATED), amounts({0: -9000}))["energy_kwh"] == -9000


def test_a_refused_amount_is_a_finding():
    year = statement_of(plant(GENERATED + RATED), amounts({0: 0, 15: 9_100_000}))
    (finding,) = (each for each in year.findings if each.code == "energy.beyond_gas")
    assert finding.evidence == {"device": "unit", "energy_kwh": 9_100_000, "rated_kw": 1000}
    assert (year.generated_mwh, finding.at_stake_tco2e, finding.severity) == (0, approx(4550), "error")


def test_the_rating_is_that_of_the_stamp_and_limits_an_engine_that_earns_by_its_output():
    engine = BY_OUTPUT + RATED + "\nchanges = [{ start = 2013-03-04T01:00:00Z, rated_kw = 2000 }]"
    hours = hours_of(plant(engine, methodology="AM0003-v3"), amounts({45: 500, 60: 500}))
    assert hours["ch4_destroyed_t"].to_list() == approx([0, 0.1])


@pytest.mark.parametrize(("device", "is_stale"), [(GENERATED, True), (ENGINE, True), (CONSUMED, False)])
@pytest.mark.parametrize("key", [RATED, "\nchanges = [{ start = 2014-01-01, rated_kw = 5 }]"])
def test_a_rating_makes_hours_stale_only_where_it_shapes_them(device, is_stale, key):
    assert (Fleet([plant(device)]).fingerprints != Fleet([plant(device + key)]).fingerprints) == is_stale


def test_a_flare_has_no_rating():
    with pytest.raises(SiteError, match="rated_kw does not apply"):
        plant(FLARE + RATED)


@pytest.mark.parametrize(("ch4_pct", "ch4_t"), [(50, FED_T / 4), (None, FED_T / 2)])
def test_output_is_paired_with_the_gas_of_the_same_minutes(ch4_pct, ch4_t):
    engine = BY_OUTPUT + "\nfields.energy_kwh = { interval_s = 3600 }"
    readings = amounts({0: 1800}) + rows([0], "unit", flow_nm3h=1000, ch4_pct=ch4_pct)
    hour = first_hour(plant(engine, methodology="AM0003-v3"), readings)
    assert (hour["energy_kwh"], hour["paired_energy_kwh"], hour["paired_ch4_t"]) == approx((1800, 450, ch4_t))


def test_nothing_is_paired_without_a_flow_or_where_the_gas_itself_is_credited():
    gas = rows([0], "unit", flow_nm3h=1000, ch4_pct=50)
    for methodology, readings in (("AM0003-v3", []), ("ACM0001-v11", gas)):
        hour = first_hour(plant(BY_OUTPUT, methodology=methodology), amounts({0: 400}) + readings)
        assert (hour["paired_energy_kwh"], hour["paired_ch4_t"]) == (0, 0)

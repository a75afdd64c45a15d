"""One instrument against another, or against its own past. An hour feeds 0.3584 t, or 5,018 kWh; the GWP is 25."""

import openpyxl
import pytest
from pytest import approx

from flareledger.accounting.settings.site_check import cautions
from support.build import CONSUMED, ENGINE, FED_T, FLARE, GENERATED, GOOD, hourly, rows, site_text, statement_of
from support.packs import hour_column, pack, recalculated, summary

POWER = "[electricity]\ndisplaced_tco2_per_mwh = 0.5\nconsumed_tco2_per_mwh = 1\nlosses = 0\n"
TWO_DAYS, SECOND_DAY = range(0, 2880, 60), range(1440, 2880, 60)
RUNS = {"flow_nm3h": 1000, "ch4_pct": 50, "running": True}
TESTED = ENGINE + "\nheat_rate_tests = [{ date = 2013-01-01, gj_per_mwh = 10.08 }]"  # 0.2 t for each MWh


def found(code, readings, extra=POWER, **plant):
    return [each for each in statement_of(hourly(extra, **plant), readings).findings if each.code == code]


def test_an_hour_far_above_the_plants_usual_gas_has_its_excess_at_stake():
    readings = rows(TWO_DAYS, "engine", **RUNS) + rows([600, 660], "engine", flow_nm3h=9000)
    (finding,) = found("sensor.implausible", readings, engine=ENGINE)
    assert (finding.evidence["hours"], finding.at_stake_tco2e) == (2, approx(2 * 8 * FED_T * 25))


def test_a_flare_that_takes_over_from_an_engine_is_no_surge():
    readings = rows(TWO_DAYS, "engine", **RUNS) + rows(TWO_DAYS, **GOOD | {"flow_nm3h": 100})
    readings += rows([600], "engine", flow_nm3h=0) + rows([600], flow_nm3h=1100)
    assert found("sensor.implausible", readings, engine=ENGINE, flare=FLARE) == []


@pytest.mark.parametrize(("kwh", "is_told"), [(760, False), (750, True), (0, True), (-20, True), (None, False)])
def test_a_day_on_which_running_engines_exported_under_15_pct_of_their_gas(kwh, is_told):
    readings = rows(TWO_DAYS, "engine", **RUNS) + rows(range(0, 1500, 60), "export", energy_kwh=760)
    readings += rows(SECOND_DAY, "export", energy_kwh=kwh)
    stakes = [each.at_stake_tco2e for each in found("sensor.implausible", readings, engine=ENGINE, export=GENERATED)]
    assert stakes == approx([24 * FED_T * 25] * is_told)


@pytest.mark.parametrize(("burner", "kwh", "is_told"), [(FLARE, 0, True), (FLARE, 10, False), (ENGINE, 0, False)])
def test_a_consumption_meter_cannot_stand_still_while_gas_is_flared(burner, kwh, is_told):
    readings = rows(TWO_DAYS, running=True, **GOOD) + rows(TWO_DAYS, "blower", energy_kwh=10)
    readings += rows(SECOND_DAY, "blower", energy_kwh=kwh)
    findings = found("sensor.implausible", readings, flare=burner, blower=CONSUMED + "\nrated_kw = 100")
    assert [each.at_stake_tco2e for each in findings] == approx([2.4] * is_told)


@pytest.mark.parametrize(
    ("device", "values", "fields"),
    [
        (ENGINE, {"flow_m3h": 1, "gas_temp_c": 0, "gas_pressure_kpa": 105}, ["gas_pressure_kpa", "gas_temp_c"]),
        (ENGINE, {"flow_nm3h": 1, "gas_temp_c": 0, "gas_pressure_kpa": 105}, []),
        (FLARE + '\nefficiency = "measured"', {"flow_nm3h": 1, "exhaust_ch4_ppm": 3}, ["exhaust_ch4_ppm"]),
        (FLARE, {"flow_nm3h": 1, "exhaust_ch4_ppm": 3}, []),
    ],
)
def test_a_stuck_probe_is_told_where_the_figures_rest_on_it(device, values, fields):
    flow = next(iter(values))
    readings = [row for at in TWO_DAYS for row in rows([at], **values | {flow: 1000 + at / 60})]
    assert [each.evidence["field"] for each in found("sensor.stuck", readings, flare=device)] == fields


@pytest.mark.parametrize(("kwh", "excess_t"), [(2000, []), (2400, [48 * (0.48 - FED_T)])])
def test_an_am0003_engines_heat_rate_is_held_against_its_flow_meter(kwh, excess_t):
    readings = rows(TWO_DAYS, "engine", energy_kwh=kwh, **RUNS)
    findings = found("sensor.contradiction", readings, "", methodology="AM0003-v3", engine=TESTED)
    assert [each.at_stake_tco2e / 25 for each in findings] == approx(excess_t)


@pytest.mark.parametrize(("sold", "is_told"), [("", True), ("sold_mwh = 0", False)])
def test_an_am0003_engine_whose_output_offsets_no_leakage(sold, is_told):
    extra, readings = f"{POWER}consumed_mwh = 9\n{sold}", rows(TWO_DAYS, "engine", energy_kwh=900)
    assert bool(found("electricity.unclaimed", readings, extra, methodology="AM0003-v3", engine=TESTED)) == is_told


def test_an_am0003_engine_operates_while_it_has_output_and_a_test_due_after_its_record_is_a_note():
    readings = rows(TWO_DAYS, "engine", energy_kwh=900, running=False)
    year = statement_of(hourly(methodology="AM0003-v3", engine=TESTED), readings)
    assert year.operating_h == {"engine": 48}
    assert [each.severity for each in year.findings if each.code == "engine.heat_rate_old"] == ["note"]


def test_more_sold_than_generated_loses_the_difference():
    readings = rows(TWO_DAYS, "engine", **RUNS) + rows(TWO_DAYS, "sold", energy_kwh=1500)
    readings += rows(SECOND_DAY, "export", energy_kwh=1500)
    plant = {"engine": ENGINE, "sold": GENERATED, "export": GENERATED}
    (finding,) = found("electricity.sold_beyond_generated", readings, POWER + 'sold_meters = ["sold"]', **plant)
    assert finding.at_stake_tco2e == approx(36 * 0.5)


def test_the_workbook_fails_an_am0003_engines_day_when_its_output_is_raised(tmp_path):
    text = site_text(interval_s=3600, methodology="AM0003-v3", engine=TESTED)
    folder = pack(tmp_path, text, rows([0, 1440], "engine", energy_kwh=1500, **RUNS))
    book = openpyxl.load_workbook(folder / "workbook.xlsx")
    hour_column(book["01-engine"], "output_kwh")[0].value = 5100
    assert summary(recalculated(book, tmp_path), "period")["md_project_t"] == approx(0.3)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            'exclusions = [{ start = 2003-03-04, end = 2003-03-05, reason = "x" }]',
            "2003-03-04 is in no crediting period",
        ),
        ('calibrations = [{ field = "ch4_pct", due = 2105-01-01, permitted_error_pct = 2 }]', "over five years after"),
    ],
)
def test_a_slipped_year_would_switch_a_control_off(keys, said):
    assert said in " ".join(cautions(hourly(engine=f"{ENGINE}\n{keys}")))

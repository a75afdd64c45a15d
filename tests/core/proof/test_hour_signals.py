import pytest

from flareledger.proof.explain import NoSuchHourError, explain
from flareledger.proof.sources import ReadingsInMemory
from flareledger.site_files.parse import parse_site
from support.borrowing import PLANT, READINGS, SHARED
from support.build import ENGINE, FLARE, GOOD, LATER, T0, TOTAL, cli, frame, rows, site_text
from support.packs import write_inputs


def explained(text, readings, device):
    site = parse_site(text)
    return explain(ReadingsInMemory(frame(readings), site), site, device, T0, LATER)


def signal(found, field):
    (only,) = (each for each in found.signals if each.field == field)
    return only


def table(folder, text, readings, device, *options):
    inputs = write_inputs(folder, text, readings)
    done = cli("explain", *inputs, "--device", device, "--hour", "2013-03-04T00:00:00Z", *options)
    assert done.exit_code == 0, done.output
    return done.stdout


def test_the_table_gives_each_value_with_its_source_stamp_and_state(tmp_path):
    expected = """
  flow_nm3h: its own instrument, every 60 s; good for 60 min
    00:00:00 to 01:00:00  1000; 60 values, the first stamped 00:00:00
  ch4_pct: header's instrument, every 15 min; good for 30 min
    00:00:00 to 00:05:00  50; stamped 2013-03-03 23:50:00
    00:05:00 to 00:20:00  50; stamped 00:05:00
    00:20:00 to 00:35:00  marked bad; stamped 00:20:00
    00:35:00 to 00:50:00  not valid (140); stamped 00:35:00
    00:50:00 to 01:00:00  50; stamped 00:50:00
  power_kw: its own instrument, every 60 s; good for 60 min
    00:00:00 to 01:00:00  900; 60 values, the first stamped 00:00:00
  running: its own instrument, on change, held for up to 60 days; good for 60 min
    00:00:00 to 01:00:00  true; stamped 2013-02-01 08:00:00

Readings"""
    assert expected in table(tmp_path, PLANT, READINGS, "engine")


def test_a_flag_from_a_threshold_shows_the_signal_behind_it():
    flame = signal(explained(PLANT, READINGS, "candle"), "flame")
    assert flame.origin == "true while its own flare_temp_c is above 260"
    runs = [(run.start[11:16], run.flag, run.lowest, run.value_count) for run in flame.runs]
    assert runs == [("00:00", True, 650, 10), ("00:10", False, 90, 5), ("00:15", True, 650, 45)]


def test_3600_values_stay_short_and_keep_a_gap_and_a_bad_second(tmp_path):
    readings = rows([s / 60 for s in range(3600) if not 600 <= s < 660], **GOOD) + rows([30], bad_ch4_pct=True)
    readings += rows([s / 60 for s in range(1, 600, 2)], flare_temp_c=9999)
    said = table(tmp_path, site_text(interval_s=1), readings, "flare")
    assert len(said.splitlines()) < 60
    assert "00:11:00 to 00:30:00  50; 1,140 values" in said and "00:30:00 to 00:30:01  marked bad (50)" in said
    assert "and 3,520 more; --all" in said
    assert len(table(tmp_path, site_text(interval_s=1), readings, "flare", "--all").splitlines()) > 4 * 3540


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({}, "The rule needs ch4_pct (header's instrument, every 60 s), but no value of it holds in this hour."),
        ({"ch4_pct": 140}, "but all its values are bad or not valid."),
    ],
)
def test_a_signal_that_the_rule_needs_and_lacks_is_named(tmp_path, fields, said):
    readings = rows(range(60), "engine", flow_nm3h=1000, running=True) + rows(range(60), "header", **fields)
    assert said in table(tmp_path, site_text(header=TOTAL, engine=ENGINE + SHARED), readings, "engine")


def test_a_device_without_readings_of_its_own_is_explained(tmp_path):
    flare = FLARE + "".join(f'\nfields.{field} = {{ from = "header" }}' for field in GOOD)
    said = table(tmp_path, site_text(header=TOTAL, flare=flare), rows(range(60), "header", **GOOD), "flare")
    assert "none of its own" in said and "> default" in said


def test_a_change_inside_the_hour_gives_both_sources_and_both_ranges():
    change = '\nchanges = [{ start = 2013-03-04T00:30:30Z, temp_range_c = [700, 900], fields.ch4_pct.from = "header" }]'
    readings = rows(range(60), **GOOD) + rows(range(60), "header", ch4_pct=40)
    found = explained(site_text(header=TOTAL, flare=FLARE + change), readings, "flare")
    sources = [(it.source_device, it.good_min, it.values[0].value) for it in found.signals if it.field == "ch4_pct"]
    assert sources == [("flare", 30.5, 50), ("header", 29.5, 40)]
    assert [(it.end[11:19], it.temp_range_c) for it in found.limits] == [
        ("00:30:30", [500, 1200]),
        ("01:00:00", [700, 900]),
    ]
    assert found.lacking == []


def test_no_value_holds_out_of_service():
    readings, keys = rows(range(60), **GOOD), FLARE + "\nin_service.start = "
    flow = signal(explained(site_text(flare=keys + "2013-03-04T00:45:00Z"), readings, "flare"), "flow_nm3h")
    assert (flow.good_min, flow.values[0].start[11:16]) == (15, "00:45")
    with pytest.raises(NoSuchHourError, match="out of service"):
        explained(site_text(flare=keys + "2013-03-05"), readings, "flare")


def test_an_actual_flow_is_not_valid_only_while_its_normal_flow_is_above_the_meters_range():
    keys = FLARE + "\nmeter_max_nm3h = 1500\nfields.flow_m3h.interval_s = 3600"
    readings = rows([0], flow_m3h=1000) + rows(range(60), gas_temp_c=0, gas_pressure_kpa=101.325)
    found = explained(site_text(flare=keys), readings + rows(range(40, 60), gas_pressure_kpa=200), "flare")
    assert [(it.status, it.held_min) for it in signal(found, "flow_m3h").values] == [("good", 40), ("invalid", 20)]

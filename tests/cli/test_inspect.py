import pytest
from pytest import approx

from flareledger.common.instants import MINUTE_US, rfc3339
from support.build import ENGINE, EXAMPLES, FED_T, T0, cli, cli_json, site_text

SKID = EXAMPLES / "skid"
LOG = SKID / "log-2013-03-21.csv"


def test_the_proposal_can_be_added_to_a_site_file_as_it_is(tmp_path):
    without = (SKID / "site.toml").read_text().partition("[loggers")[0]
    (tmp_path / "site.toml").write_text(without + cli("inspect", LOG).stdout)
    (year,) = cli_json("report", tmp_path / "site.toml", LOG)
    assert year == cli_json("report", SKID / "site.toml", LOG)[0]
    cells = [
        [float(c.replace(",", ".")) for c in line.split(";")[2:4]] for line in LOG.read_text("cp1252").splitlines()[2:]
    ]
    assert year["ch4_fed_t"] == approx(sum(scfm * 1.607467 / 4 * pct / 100 * 0.0007168 for scfm, pct in cells))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Date,Time,Flow\n1/1/13,0:00,5\n1/1/13,0:15,6\n",
            ['CHOOSE "dmy" or "mdy"', "900 s", 'time = ["Date", "Time"]'],
        ),
        ("epoch\tch4\n1362411000\t50\n", ['time = ["epoch"]', '"ch4" = { to = "flare-1.ch4_pct" }']),
        ("Stamp,Stack temp\n,Deg F\n2013-03-04 10:00,1600\n", ['to = "flare-1.flare_temp_c", unit = "F"']),
        (
            '"VarName";"TimeString";"VarValue";"Validity"\n"GasFlow";"13/11/2013 1:00:00";1,5;1\n',
            ['tag = "VarName"', 'quality = "Validity"', 'date_order = "dmy"', 'decimal = ","', '"GasFlow" = { to'],
        ),
    ],
)
def test_it_proposes_what_the_file_shows_and_marks_what_it_does_not(tmp_path, text, expected):
    (tmp_path / "f.csv").write_text(text)
    output = cli("inspect", tmp_path / "f.csv").stdout
    assert [part for part in expected if part not in output] == []


def test_with_a_site_file_it_shows_the_readings_and_a_wrong_interval(tmp_path):
    (tmp_path / "site.toml").write_text((SKID / "site.toml").read_text().replace("900", "60"))
    output = cli("inspect", LOG, "--site", tmp_path / "site.toml").stdout
    assert "flare-1: 96 readings, from 2013-03-21T00:00:00+02:00" in output
    assert "values come 900 s apart, but interval_s is 60; in devices.flare-1, set interval_s = 900" in output
    assert output.count("CHECK") == 1


def test_a_file_without_a_table_says_so(tmp_path):
    (tmp_path / "f.txt").write_text("Dear operator,\nthe flare is out.\n")
    assert "no row of headings" in cli("inspect", tmp_path / "f.txt").stderr


@pytest.mark.parametrize("headings", ["time,flow_nm3h", "time,^a.*$", "time,*", "time,line_no"])
def test_any_heading_is_only_a_heading(tmp_path, headings):
    (tmp_path / "f.csv").write_text(f"x,{headings}\n1,2013-03-04 10:00,5\n")
    assert f'"{headings[5:]}" = {{ to' in cli("inspect", tmp_path / "f.csv").stdout


def plant_log(folder, shape, filler=""):
    """Two hours: flow each minute, methane each 15, and a run flag that is off from 00:50 to 01:02."""
    running = {0: 1, 50: 0, 62: 1}
    rows = [(rfc3339(T0 + m * MINUTE_US), 1000, filler if m % 15 else 50, running.get(m, "")) for m in range(120)]
    tags = ("Flow", "CH4", "Running")
    if shape == "long":
        rows = [(time, *pair) for time, *cells in rows for pair in zip(tags, cells, strict=True) if pair[1] != ""]
    head = ("time", "tag", "value") if shape == "long" else ("time", *tags)
    (folder / "log.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in (head, *rows)))
    return folder / "log.csv"


@pytest.mark.parametrize(("shape", "filler"), [("wide", ""), ("wide", "-"), ("long", ""), ("long", "NaN")])
def test_the_keys_proposed_for_slow_and_on_change_signals_give_the_whole_figure(tmp_path, shape, filler):
    log = plant_log(tmp_path, shape, filler)
    output = cli("inspect", log, "--device", "engine").stdout
    keys = [line[2:] for line in output.partition("into [devices.engine]:\n")[2].splitlines()]
    assert [key.partition("  # CHECK")[0] for key in keys] == [
        "interval_s = 60",
        "fields.ch4_pct = { interval_s = 900 }",
        "fields.running = { hold_s = 3600 }",
    ]
    (tmp_path / "site.toml").write_text(site_text(engine="\n".join([ENGINE, *keys[1:]])) + output)
    assert "CHECK" not in cli("inspect", log, "--site", tmp_path / "site.toml").stdout
    assert cli_json("report", tmp_path / "site.toml", log)[0]["ch4_destroyed_t"] == approx(FED_T * 108 / 60)


@pytest.mark.parametrize(
    ("keys", "filler", "expected"),
    [
        ("", "", "ch4_pct: values come 900 s apart, but its interval is 60 s; in devices.engine, set fields.ch4_pct"),
        ("", "", "up to 3420 s, but its interval is 60 s; in devices.engine, set fields.running = { hold_s = 3600 }"),
        ("fields.running.hold_s = 600", "", "running: no value came for 3420 s, but hold_s is 600"),
        ("fields.flow_nm3h.interval_s = 900", "", "set fields.flow_nm3h = { interval_s = 60 }"),
        ("changes = [{ start = 2013-03-04T01:00:00Z, interval_s = 5 }]", "", "changes[1], set interval_s = 60"),
        ("", "-", "ch4_pct: 112 of 120 values are bad"),
        ("", "-", "ch4_pct 120 112 60 60 interval_s = 60"),
        ("fields.running.hold_s = 3600", "", "running 3 0 720 3,420 hold_s = 3600"),
    ],
)
def test_with_a_site_file_it_counts_each_signal_and_names_the_key_that_does_not_fit(tmp_path, keys, filler, expected):
    table = cli("inspect", plant_log(tmp_path, "wide"), "--device", "engine").stdout
    (tmp_path / "site.toml").write_text(site_text(engine=f"{ENGINE}\n{keys}") + table)
    output = cli("inspect", plant_log(tmp_path, "wide", filler), "--site", tmp_path / "site.toml").stdout
    assert expected in " ".join(output.split())


@pytest.mark.parametrize(
    ("heading", "unit", "entry"),
    [
        ("Gen kW", "", 'power_kw", unit = "kW"'),
        ("ActivePower", "", 'power_kw" }'),
        ("Output (MW)", "", 'power_kw", unit = "MW"'),
        ("Energy", "kW", 'power_kw", unit = "kW"'),
        ("kWh meter", "kW", 'power_kw", unit = "kW"'),
        ("Power (kWh)", "", 'energy_kwh", unit = "kWh"'),
        ("Power factor", "", 'FIELD" }'),
    ],
)
def test_power_is_never_taken_for_energy(tmp_path, heading, unit, entry):
    (tmp_path / "f.csv").write_text(f"time,{heading}\n,{unit}\n2013-03-04 10:00,5\n")
    assert f'"{heading}" = {{ to = "flare-1.{entry}' in cli("inspect", tmp_path / "f.csv").stdout


@pytest.mark.parametrize(
    ("kind", "heading", "flag", "key"),
    [
        (ENGINE, "kW", "Running", 'fields.running = { of = "power_kw", above = 50 }'),
        ('kind = "open-flare"', "Flare temp", "Flame", 'fields.flame = { of = "flare_temp_c", above = 260 }'),
    ],
)
def test_a_flag_that_is_lacking_is_proposed_from_a_threshold(tmp_path, kind, heading, flag, key):
    log, site_file = tmp_path / "f.csv", tmp_path / "site.toml"
    for other, is_proposed in (("Count", True), (flag, False)):
        log.write_text(f"time,{heading},{other}\n2013-03-04 10:00,600,1\n")
        site_file.write_text(site_text(a=kind) + (table := cli("inspect", log, "--device", "a").stdout))
        assert (key in table, key in cli("inspect", log, "--site", site_file).stdout) == (is_proposed, is_proposed)


def test_the_good_value_of_a_quality_column_is_proposed_even_where_most_rows_are_bad(tmp_path):
    cells = (f"2013-03-14 00:0{no}:00,Flow,1000,{quality}" for no, quality in enumerate(["Bad", "Good", "Bad"]))
    (file := tmp_path / "tags.csv").write_text("\n".join(["Time,Tag,Value,Quality", *cells, ""]))
    assert 'good = ["Good"]  # CHECK: the column has "Bad", "Good"' in cli("inspect", file).stdout


def test_the_parts_of_a_counters_steps_are_not_taken_for_its_pace(tmp_path):
    column = '[loggers.m.columns]\nkWh = { to = "flare.energy_kwh", totaliser.max_per_h = 900 }'
    (tmp_path / "site.toml").write_text(site_text(column, interval_s=900))
    totals = (f"2013-03-04T0{no // 4}:{no % 4 * 15:02}:40Z,{100 + no}\n" for no in range(12))
    (tmp_path / "log.csv").write_text("time,kWh\n" + "".join(totals))
    output = cli("inspect", tmp_path / "log.csv", "--site", tmp_path / "site.toml").output
    assert "spread from" in output and "CHECK" not in output

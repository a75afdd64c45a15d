import json

import pytest
from pytest import approx

from support.build import EXAMPLES, FED_T, cli, cli_json, site_text

CAPPED = ("report", EXAMPLES / "capped-year/site.toml", EXAMPLES / "capped-year/readings.csv")


def test_the_capped_year_agrees_with_a_separate_implementation():
    names = ("year", "cap_basis", "ch4_destroyed_t", "md_project_t", "project_tco2e", "reductions_tco2e", "credits")
    assert [[year[name] for name in names] for year in cli_json(*CAPPED)] == [
        approx([2012, "model", 33.54624, 17.3433104, 3.1104, 367.878166, 367]),
        approx([2013, "meter", 50.31936, 46.44864, 4.6656, 1105.2288, 1105]),
    ]


def test_the_flare_day_agrees_with_a_separate_implementation():
    (year,) = cli_json("report", EXAMPLES / "flare-day/site.toml", EXAMPLES / "flare-day/readings.csv")
    assert (year["ch4_destroyed_t"], year["pe_flare_tco2e"]) == approx((4.32581281, 78.7425036), rel=1e-5)


@pytest.mark.parametrize("by", ["day", "month"])
def test_days_and_months_add_up_to_the_years(by):
    assert sum(row["ch4_destroyed_t"] for row in cli_json(*CAPPED, "--by", by)) == approx(33.54624 + 50.31936)


def test_a_table_and_csv_show_the_same_figures_and_notes_go_apart():
    table, as_csv = cli(*CAPPED), cli(*CAPPED, "--format", "csv")
    assert "1,105.229" in table.stdout and "2013 cap.exceeded" in table.stdout
    assert as_csv.stdout.startswith("year,methodology,") and len(as_csv.stdout.splitlines()) == 3
    assert as_csv.stderr == "not counted: 120 device hours outside the crediting period\n"


def test_the_table_gives_findings_gravest_first_with_their_stake_and_what_to_do(tmp_path):
    (tmp_path / "site.toml").write_text(site_text("gwp = 280", interval_s=3600))
    (tmp_path / "r.csv").write_text(
        "device,time,flow_nm3h,ch4_pct,flare_temp_c\nflare,2013-03-04T00:00:00Z,1000,50,650"
    )
    _, first, *others = cli("report", tmp_path / "site.toml", tmp_path / "r.csv").stdout.split("\n\n")
    title, message, action = first.splitlines()
    assert title == "2013 settings.implausible: error, 90.3 tCO2e at stake"  # 0.3584 t x 0.9 x 280
    assert message.startswith("  gwp is 280") and action.startswith("  What to do: Check gwp")
    assert "2013 data.gaps: note" in [each.splitlines()[0] for each in others]


@pytest.fixture
def report(tmp_path):
    (tmp_path / "site.toml").write_text(site_text(interval_s=3600))

    def run(text, *options):
        (tmp_path / "r.csv").write_text("device,time,flow_nm3h,ch4_pct\n" + text)
        return cli("report", tmp_path / "site.toml", tmp_path / "r.csv", "--format", "json", *options)

    return run


def test_a_bad_row_is_named_and_the_rest_counts_unless_strict(report):
    text = "flare,2013-03-04T00:00:00Z,1000,50\nflare,soon,1000,50\n"
    done = report(text)
    (year,) = json.loads(done.stdout)
    assert year["ch4_fed_t"] == approx(FED_T) and "input.unreadable" in [each["code"] for each in year["findings"]]
    assert "r.csv: line 3: 'soon' is not a date and time" in done.stderr
    assert report(text, "--strict").exit_code == 1


def test_files_without_a_reading_are_an_error_and_not_a_zero(report, tmp_path):
    assert "no reading was found" in report("").stderr
    done = cli("report", tmp_path / "site.toml", tmp_path / "absent.csv")
    assert (done.exit_code, "absent.csv: No such file" in done.stderr) == (1, True)

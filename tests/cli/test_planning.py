import json
import tomllib

import jsonschema
import pytest
from pytest import approx

from support.build import EXAMPLES, cli, cli_json, site_text

MONTHS_OF_2010 = [0.2111, 0.2798, 0.2428, 0.2379, 0.3405, 0.4809, 0.4347, 0.6848, 0.7306, 0.7320, 0.7341, 0.6348]


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text(text)
        return tmp_path / "t.csv"

    return write


@pytest.mark.parametrize("published", [[0.4787], MONTHS_OF_2010])
def test_santa_rosas_grid_factor(published):
    (margins,) = cli_json("grid-factor", *(f"--operating-margin={each}" for each in published), "--build-margin=0.1404")
    assert margins["combined_margin"] == approx(0.3095, abs=6e-5)


@pytest.mark.parametrize(
    "text",
    [
        "time,project_mwh,tco2_per_mwh\nh1,3,0.5\nh2,1,0.9\nh3,0,5",
        "Time;Project MWh;unit_mwh;tco2_per_mwh\nh1;3;100;0,8\nh1;3;300;0,4\nh2;1;50;0,9",
    ],
)
def test_the_operating_margin_from_dispatch_data_is_weighted_by_the_projects_output(table, text):
    (margins,) = cli_json("grid-factor", "--dispatch", table(text), "--build-margin=0.2")
    assert (margins["operating_margin"], margins["combined_margin"]) == approx((0.6, 0.4))


def test_an_empty_cell_of_dispatch_data_is_not_a_zero(table):
    done = cli("grid-factor", "--dispatch", table("time,project_mwh,tco2_per_mwh\nh1,3,\n"), "--build-margin=0.2")
    assert "line 2: tco2_per_mwh is empty" in done.stderr


def test_santa_rosas_benchmark():
    options = ("--benchmark-pct=12.09", "--inflation-pct=4.5", "--site", EXAMPLES / "santa-rosa/site.toml")
    result = cli_json("additionality", EXAMPLES / "santa-rosa/cash-flow.csv", *options)
    assert (round(result["benchmark_pct"], 2), result["additional"], result["break_even_price"] > 0) == (
        7.26,
        True,
        True,
    )


def test_irr_sensitivity_and_the_break_even_price(table):
    file = table('year,plant,sales,credits\n2013,"(1,000.0)",,\n2014,-,1050,10\n')
    result = cli_json("additionality", file, "--benchmark-pct=10")
    # 1,100 would meet the benchmark, so ten credits must bring 50.
    assert (result["irr_pct"], result["npv"], result["break_even_price"]) == approx((5, -50 / 1.1, 5))
    assert [row["irr_pct"] for row in result["sensitivity"]] == approx([100 / 6, -50 / 11, -5.5, 15.5])
    assert (result["additional"], result["robust"]) == (True, False)
    assert "IRR without credits:      5.00 %" in cli("additionality", file, "--benchmark-pct=10").stdout


def test_a_project_without_revenue_has_no_irr_and_is_additional(table):
    result = cli_json("additionality", table("year,cost\n2013,-5\n2014,-1\n"), "--benchmark-pct=10")
    assert (result["irr_pct"], result["robust"]) == (None, True)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("year,a\n2013,-1\n2015,2", "line 3: give one row for each year"),
        ("year,a\n2013,-1\nTotal,2", "line 3: give one row for each year"),
        ("year,a\n2013,lots", "line 2: a: 'lots' is not a number"),
        ("year;a\n2013;1.000", "set --decimal"),
        ("year,a,Total\n2013,1,1", "count the others twice"),
        ("jahr,a\n2013,1", "no column is headed 'year'"),
    ],
)
def test_a_cash_flow_that_cannot_be_right_is_refused(table, text, error):
    assert error in cli("additionality", table(text), "--benchmark-pct=10").stderr


@pytest.mark.parametrize("methodology", ["ACM0001-v11", "ACM0001-v19", "AM0003-v3", "AMS-III.G-v1"])
def test_init_writes_a_valid_file_whose_examples_are_valid_too(tmp_path, methodology):
    file = tmp_path / "my-site.toml"
    assert cli("init", file, "--methodology", methodology, "--timezone", "Europe/Kyiv").exit_code == 0
    assert "my-site is valid" in cli("check", file).stdout
    assert "File exists" in cli("init", file).stderr
    file.write_text(file.read_text().replace("\n#- ", "\n"))
    assert len(cli_json("forecast", file)) == 7


def test_check_names_the_key_and_the_mend_and_warns_of_years_that_a_table_lacks(tmp_path):
    (tmp_path / "bad.toml").write_text(site_text("[cap]\ngenerated = 5"))
    (tmp_path / "thin.toml").write_text(site_text("[cap]\ngenerated_t.2013 = 5", period=("2013-01-01", "2015-01-01")))
    done = cli("check", tmp_path / "bad.toml", tmp_path / "thin.toml")
    assert (done.exit_code, "cap: unknown key 'generated'; did you mean 'generated_t'?" in done.stderr) == (1, True)
    assert "caution: cap.generated_t has no value for 2014, 2015" in done.stdout


def test_the_published_schema_is_current_and_takes_the_examples_but_not_a_misspelling():
    schema = json.loads((EXAMPLES.parent / "docs/site.schema.json").read_text())
    assert schema == json.loads(cli("schema").stdout), "run: flareledger schema > docs/site.schema.json"
    for file in EXAMPLES.glob("*/site.toml"):
        table = json.loads(json.dumps(tomllib.loads(file.read_text()), default=str))
        jsonschema.validate(table, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(table | {"timezon": "UTC"}, schema)

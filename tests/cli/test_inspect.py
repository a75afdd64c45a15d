import pytest
from pytest import approx

from support.build import EXAMPLES, cli, cli_json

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
    assert "the rows are 900 s apart, but interval_s is 60" in output


def test_a_file_without_a_table_says_so(tmp_path):
    (tmp_path / "f.txt").write_text("Dear operator,\nthe flare is out.\n")
    assert "no row of headings" in cli("inspect", tmp_path / "f.txt").stderr


@pytest.mark.parametrize("headings", ["time,flow_nm3h", "time,^a.*$", "time,*", "time,line_no"])
def test_any_heading_is_only_a_heading(tmp_path, headings):
    (tmp_path / "f.csv").write_text(f"x,{headings}\n1,2013-03-04 10:00,5\n")
    assert f'"{headings[5:]}" = {{ to' in cli("inspect", tmp_path / "f.csv").stdout

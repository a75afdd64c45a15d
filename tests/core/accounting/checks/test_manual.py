"""docs/findings.md lists what the source has, and nothing else."""

import ast
import re
from pathlib import Path

from flareledger.accounting.checks.plausible_ranges import PLAUSIBLE
from flareledger.accounting.efficiency.doubt_table import DOUBTS

ROOT = Path(__file__).parents[4]
CODES, RANGES = (ROOT / "docs/findings.md").read_text(encoding="utf-8").split("## Settings that cannot be meant")


def codes_in(path):
    """The dotted text in each `code=` of a finding, or in the first argument of a function that makes one."""
    for call in (node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, ast.Call)):
        if ast.unparse(call.func).lower().endswith("finding"):
            for code in (*call.args[:1], *(each.value for each in call.keywords if each.arg == "code")):
                yield from re.findall(r"'([a-z]+\.[a-z0-9_]+)'", ast.unparse(code))


def test_every_code_has_one_row():
    sources = (path for folder in ("core", "api", "cli", "ingest", "stream") for path in (ROOT / folder).rglob("*.py"))
    in_source = {code for path in sources for code in codes_in(path)} | {each.code for each in DOUBTS.values()}
    assert sorted(re.findall(r"^\| `(\w+\.\w+)` \| .* \| .* \|", CODES, re.MULTILINE)) == sorted(in_source)


def test_every_doubt_has_its_row():
    rows = re.findall(r"^\| `(\w+)` \| `(\w+\.\w+)` \|", CODES, re.MULTILINE)
    assert rows == [(name, doubt.code) for name, doubt in DOUBTS.items()]


def test_every_plausible_range_has_its_row():
    rows = [line.strip("| ").split(" | ") for line in RANGES.splitlines() if line.startswith("| ")][1:]
    assert [[name.strip("`"), *rest] for name, *rest in rows] == [
        [name, str(each), each.severity, each.reason] for name, each in PLAUSIBLE.items()
    ]

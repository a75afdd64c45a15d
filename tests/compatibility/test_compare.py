"""The comparison lets through what a release may change, and nothing else."""

import pytest

from compatibility.compare import differences

GAPS = {"code": "data.gaps", "message": "Gaps.", "evidence": {"device": "flare"}}
THEN = {"credits": 20, "cap_t": None, "stale": False, "findings": [GAPS], "hours": [1.0, 2.0], "required": ["site"]}


@pytest.mark.parametrize(
    "change",
    [
        {"new": 1},
        {"hours": [1 + 1e-12, 2]},
        {"findings": [{"code": "new"}, GAPS | {"message": "Holes."}]},
        {"required": []},
    ],
)
def test_additions_and_rewording_are_no_difference(change):
    assert list(differences(THEN, THEN | change)) == []


@pytest.mark.parametrize(
    "change",
    [
        {"credits": 20.000001},
        {"credits": "20"},
        {"cap_t": 0},
        {"stale": 0},
        {"hours": [2.0, 1.0]},
        {"hours": [1.0, 2.0, 2.0]},
        {"findings": [GAPS | {"code": "data.holes"}]},
        {"findings": [GAPS | {"evidence": {}}]},
        {"findings": [GAPS | {"message": None}]},
        {"required": ["site", "year"]},
    ],
)
def test_anything_else_is_one(change):
    assert any(differences(THEN, THEN | change))


def test_a_frozen_record_may_gain_no_finding_and_change_no_word():
    for findings in ([GAPS, GAPS], [GAPS | {"message": "Holes."}]):
        assert any(differences(THEN, THEN | {"findings": findings}, frozen=True))

from flareledger.accounting.basics.formulas import formula, named_within
from flareledger.accounting.basics.terms import given, least, ratio, step

A, B, C = given("a", 8, ""), given("b", 4, ""), given("c", -2, "")


def test_a_formula_has_the_brackets_that_its_order_needs_and_no_others():
    terms = (A - (B - C), A / (B * C), (A + B) * C, A * B + C, 1 - least(A, B), ratio(A - B, B + C))
    assert [(formula(term), term.value) for term in terms] == [
        ("a - (b - c)", 2),
        ("a / (b * c)", -1),
        ("(a + b) * c", -24),
        ("a * b + c", 30),
        ("1 - MIN(a, b)", -3),
        ("IF(b + c > 0, (a - b) / (b + c), 0)", 2),
    ]


def test_numbers_can_stand_in_place_of_names():
    assert formula(A - C, lambda named: str(named.value)) == "8 - (-2)"


def test_names_come_after_those_that_they_rest_on():
    assert [each.name for each in named_within([step("e", step("d", B + A, "") * A, "")])] == ["b", "a", "d", "e"]

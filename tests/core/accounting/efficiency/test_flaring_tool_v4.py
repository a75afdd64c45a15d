import pytest
from pytest import approx

from flareledger.common.errors import SiteError
from support.build import FED_T, FLARE, GOOD, codes, first_hour, rows, site, statement_of

V4 = 'flare_rules = "TOOL06-v4"'
LIT = GOOD | {"flame": True}
LOW = "\nheight_diameters = 10"
B1 = FLARE + '\nefficiency = "stack-tests"\nstack_tests = [{ date = 2012-12-31, efficiency = 0.1 }, '
TWO_TESTS = (
    B1 + "{ date = 2013-02-01, efficiency = 0.99 }, { date = 2013-08-01, inlet_ch4_kg = 200, exhaust_ch4_kg = 6 }]"
)
B2 = FLARE + '\nefficiency = "measured"'
EXHAUST = {"exhaust_o2_pct": 10, "exhaust_ch4_ppm": 500}


@pytest.mark.parametrize(
    ("device", "first", "then", "rule", "efficiency"),
    [
        (FLARE, {}, {}, "option-a", 0.9),
        (FLARE, {}, {"flame": False}, "option-a", 0.9 / 4),
        (FLARE, {}, {"flame": None}, "option-a", 0.9 / 4),
        (FLARE, {}, {"flare_temp_c": 1201}, "option-a", 0.9 / 4),
        (FLARE.replace("500, 1200", "400, 1200"), {"flare_temp_c": 450}, {}, "option-a", 0.9),
        (FLARE, {"flame": False}, {"flame": False}, "no-flame", 0),
        (FLARE, {"flow_nm3h": 100}, {"flame": False}, "out-of-spec", 0),
        (FLARE + LOW, {}, {}, "option-a", 0.8),
        (FLARE + "\nheight_diameters = 10.1", {}, {}, "option-a", 0.9),
        ('kind = "open-flare"', {}, {"flame": False}, "open-flare", 0.5 / 4),
        (TWO_TESTS, {}, {}, "option-b1", 1 - (0.01 + 0.03) / 2 - 0.05),
        (TWO_TESTS + LOW, {}, {"flame": False}, "option-b1", 0.83 / 4),
        (B1 + "]", {}, {}, "option-a", 0.9),
        (B1 + "{ date = 2013-02-01, efficiency = 0.7 }]", {}, {}, "option-a", 0.65),
        (B2, EXHAUST, EXHAUST, "option-b2", 0.990909),
        (B2, EXHAUST, {}, "option-b2", 0.990909 / 4 + 0.9 * 3 / 4),
        (B2 + LOW, EXHAUST, {}, "option-b2", 0.890909 / 4 + 0.8 * 3 / 4),
        (B2, EXHAUST | {"exhaust_ch4_ppm": 900_000}, EXHAUST, "option-b2", 0.990909 * 3 / 4),
        (B2, EXHAUST, EXHAUST | {"flame": False}, "option-b2", 0.990909 / 4),
        (B2, {}, {}, "option-a", 0.9),
    ],
)
def test_each_minute_stands_alone(device, first, then, rule, efficiency):
    hour = first_hour(site(V4, flare=device), rows(range(15), **LIT | first) + rows(range(15, 60), **LIT | then))
    assert (hour["rule"], hour["efficiency"]) == (rule, approx(efficiency, rel=1e-5))


@pytest.mark.parametrize(
    ("days", "rule"),
    [
        (["05-01", "05-02"], "option-a"),
        (["01-15", "04-15", "07-14"], "option-a"),
        (["07-15", "04-15", "01-15"], "option-b1"),
        (["03-31", "09-30"], "option-b1"),
        (["03-31", "09-29"], "option-a"),
    ],
)
def test_option_b1_needs_two_tests_six_months_apart(days, rule):
    flare = B1 + ", ".join(f"{{ date = 2013-{day}, efficiency = 0.99 }}" for day in days) + "]"
    the_site, readings = site(V4, flare=flare), rows(range(60), **LIT)
    hour = first_hour(the_site, readings)
    assert (hour["rule"], hour["efficiency"]) == (rule, approx(0.9 if rule == "option-a" else 0.94))
    assert ("flare.too_few_stack_tests" in codes(statement_of(the_site, readings))) == (rule == "option-a")


def test_one_bad_reading_spoils_its_whole_minute():
    readings = rows([n / 6 for n in range(12)], **LIT) + rows([1.5], flame=False)
    assert first_hour(site(V4, interval_s=10), readings)["efficiency"] == approx(0.45)


def test_losses_are_put_down_minute_by_minute():
    readings = rows(range(60), **LIT) + rows(range(6), flame=False) + rows(range(6, 18), flare_temp_c=1300)
    hour = first_hour(site(V4), readings)
    assert (hour["lost_no_flame_t"], hour["lost_out_of_spec_t"]) == approx((0.1 * FED_T, 0.2 * FED_T))


def test_it_is_the_default_of_v19_and_one_flare_may_keep_the_old_rules():
    readings = rows(range(60), **LIT)
    assert first_hour(site(methodology="ACM0001-v19"), readings)["rule"] == "option-a"
    old = site(methodology="ACM0001-v19", flare=FLARE + '\nflare_rules = "TOOL06-v1"')
    assert first_hour(old, readings)["rule"] == "default"


def test_slow_readings_and_missing_tests_are_findings():
    found = codes(statement_of(site(V4, interval_s=900, flare=B1 + "]"), rows([0], **LIT)))
    assert {"flare.slow_readings", "flare.too_few_stack_tests"} <= set(found)


def test_option_b1_is_refused_under_the_hourly_tool():
    with pytest.raises(SiteError, match=r"devices\.flare: .*TOOL06-v4"):
        site(flare=TWO_TESTS)

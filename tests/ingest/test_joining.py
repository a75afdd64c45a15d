from hypothesis import given
from hypothesis import strategies as st

from support.build import FLARE
from support.files import TAGS, by_minute, by_second, logger, read, tagged

FIELDS = {"A": "flow_nm3h", "B": "ch4_pct", "C": "flare_temp_c", "Flame": "flame", "E": "energy_kwh"}
COLUMNS = "".join(f'columns.{tag}.to = "flare.{field}"\n' for tag, field in FIELDS.items())
SLOW_B = "fields.ch4_pct.interval_s = 60"


def joined(folder, *samples, keys="", interval_s=60):
    return read(folder, logger(TAGS, COLUMNS, flare=f"{FLARE}\n{keys}", interval_s=interval_s), tagged(*samples))[0]


def test_tags_a_few_seconds_apart_are_one_reading_even_across_a_minute(tmp_path):
    readings = joined(tmp_path, (57, "A", 1), (61, "B", 2), (120, "A", 3), (150, "B", 4))
    assert by_minute(readings, "flow_nm3h", "ch4_pct") == [(0.95, 1, 2), (2, 3, None), (2.5, None, 4)]


@given(
    st.lists(st.lists(st.integers(0, 5), min_size=5, max_size=5), min_size=1, max_size=4), st.permutations(list(FIELDS))
)
def test_with_one_value_of_each_tag_in_an_interval_all_take_the_scans_first_stamp(tmp_path_factory, pauses, tags):
    samples = [(60 * no + sum(scan[: at + 1]), tag, 1) for no, scan in enumerate(pauses) for at, tag in enumerate(tags)]
    readings = joined(tmp_path_factory.mktemp("j"), *samples)
    for field in FIELDS.values():
        assert by_second(readings, field) == [(60 * no + scan[0], 1) for no, scan in enumerate(pauses)]


def test_a_short_pulse_keeps_both_its_edges_and_its_length(tmp_path):
    edges = [(2, 1), (5, 0), (400, 1), (403, 0), (894, 1), (904, 0)]
    readings = joined(tmp_path, (0, "A", 1), (900, "A", 1), *((s, "Flame", on) for s, on in edges), interval_s=900)
    assert by_second(readings, "flame") == edges


def test_a_value_logged_on_change_is_never_moved(tmp_path):
    readings = joined(tmp_path, (0, "A", 1), (4, "Flame", 1), (8, "B", 2), keys="fields.flame.hold_s = 3600")
    assert (by_second(readings, "flame"), by_second(readings, "ch4_pct")) == ([(4, True)], [(0, 2)])


def test_a_bad_mark_goes_with_its_scan_but_moves_no_value(tmp_path):
    readings = joined(tmp_path, (0, "A", "", 0), (2, "B", 2), (5, "C", "NaN"), (10, "E", 3))
    said = [by_second(readings, FIELDS[tag]) for tag in "ABCE"]
    assert said == [[(0, "bad")], [(2, 2)], [(2, "bad")], [(10, 3)]]


def test_values_join_within_half_of_their_own_interval(tmp_path):
    readings = joined(tmp_path, (0, "A", 1), (3, "B", 2), (6, "C", 3), keys=SLOW_B, interval_s=4)
    assert (by_second(readings, "ch4_pct"), by_second(readings, "flare_temp_c")) == ([(0, 2)], [(6, 3)])


@given(
    st.sets(st.tuples(st.integers(0, 90), st.sampled_from("ABCE")), min_size=1, max_size=60), st.sampled_from([4, 60])
)
def test_no_value_is_dropped_or_passes_another_or_moves_far(tmp_path_factory, stamps, interval_s):
    samples = [(second, tag, second, int(second % 7 > 0)) for second, tag in sorted(stamps)]
    readings = joined(tmp_path_factory.mktemp("j"), *samples, keys=SLOW_B, interval_s=interval_s)
    for tag in "ABCE":
        kept = [(round(minute * 60), value) for minute, value in by_minute(readings, FIELDS[tag]) if value is not None]
        assert [value for _, value in kept] == sorted(second for second, own in stamps if own == tag)
        assert all(0 <= value - second <= 3 * 5 for second, value in kept)

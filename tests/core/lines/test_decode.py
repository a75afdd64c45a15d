import json
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from flareledger.accounting.settings.fleet import Fleet
from flareledger.lines import values
from flareledger.lines.decode import decode
from flareledger.lines.encode import encode, joined
from flareledger.lines.values import FEWEST_ALIKE
from flareledger.messages.message import Message, Origin
from flareledger.schema.reading import FLAG_FIELDS, NUMBER_FIELDS
from support.build import FLARE, LATER, T0, frame, message, site

ODD_NAME = 'tö "x", =1 😀'
FLEET = Fleet([site(flare=FLARE, **{ODD_NAME: FLARE, "fäckel": FLARE})])
HEAD = b'{"site":"site","device":"flare","time":"2013-03-04T00:00:00Z"'
GOOD = HEAD + b',"ch4_pct":50}'


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (b"hello", "not JSON"),
        (HEAD + b',"bad":"ch4_pct"}', "bad must be a list of fields"),
        (HEAD + b',"bad":[1]}', "bad must be a list of fields"),
        (HEAD + b',"bad":["ch4"]}', "bad names the unknown field 'ch4'; did you mean 'ch4_pct'?"),
        (HEAD + b',"bad":["flame"],"bad":[]}', "field 'bad' appears twice"),
        (HEAD, "not JSON"),
        (GOOD + GOOD, "not JSON"),
        (b"[" + GOOD + b"]", "not a JSON object"),
        (b"[" * 5000, "nested"),
        (b"\xff\xfe", "byte 1 is not UTF-8"),
        (HEAD + b',"ch4_pc":50}', "unknown field 'ch4_pc'; did you mean 'ch4_pct'?"),
        (HEAD + b',"ch4_pct":"50"}', "ch4_pct must be a finite number"),
        (HEAD + b',"ch4_pct":true}', "ch4_pct must be a finite number"),
        (HEAD + b',"ch4_pct":NaN}', "ch4_pct must be a finite number"),
        (HEAD + b',"ch4_pct":1e999}', "ch4_pct must be a finite number"),
        (HEAD + b',"flame":1}', "flame must be true, false or null"),
        (HEAD + b',"ch4_pct":5,"ch4_pct":50}', "'ch4_pct' appears twice"),
        (b'{"site":"site","device":"flare","flame":true}', "time is missing"),
        (GOOD.replace(b"00Z", b"00"), "is not RFC 3339 with an offset"),
        (GOOD.replace(b"03-04", b"02-30"), "is not RFC 3339 with an offset"),
        (GOOD.replace(b"2013", b"2099"), "in the future"),
        (GOOD.replace(b"2013", b"1970"), "before 1990"),
        (GOOD.replace(b':"site"', b':"other"'), "unknown site 'other'"),
        (GOOD.replace(b'"flare"', b'"flair"'), "no device 'flair'; did you mean 'flare'?"),
        (GOOD.replace(b'"flare"', b'"\\ud800"'), "device must be printable text"),
        (GOOD + b" " * 70_000, "the limit is 65,536"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_line_is_set_aside_with_its_bytes_and_the_lines_beside_it_go_on(line, reason):
    decoded = decode([message(GOOD), message(b"\n".join([GOOD, b"", line, GOOD]))], FLEET, LATER)
    assert decoded.readings["message_no", "line_no"].rows() == [(0, 1), (1, 1), (1, 4)]
    ((message_no, line_no, kept, why),) = decoded.rejections()
    assert (message_no, line_no, kept) == (1, 3, line)
    assert reason in why


@pytest.mark.parametrize(
    "line",
    [
        GOOD + b"\r",
        b"\xef\xbb\xbf" + GOOD,
        GOOD.replace(b":50", b":\t5e1"),
        GOOD.replace(b"50}", b'50, "flame": null}'),
        GOOD.replace(b"T00:00:00Z", b"T05:30:00.000+05:30"),
        GOOD.replace(b"ch4_pct", b"ch4\\u005fpct"),
        GOOD.replace(b":50", b":\r0.05e003"),
        GOOD.replace(b"50}", b'50,"flame"\t:\tnull}'),
    ],
)
def test_any_spelling_of_a_reading_is_the_same_reading(line):
    (reading,) = decode([message(line)], FLEET, LATER).readings.iter_rows(named=True)
    assert (reading["time_us"], reading["ch4_pct"], reading["flow_nm3h"], reading["flame"]) == (T0, 50, None, None)


@pytest.mark.parametrize(
    ("listed", "marks"),
    [
        (b'["ch4_pct"]', (True, None)),
        (b'[ "flame" , "ch4_pct","flame" ]', (True, True)),
        (b'["fl\\u0061me"]', (None, True)),
        (b"[]", (None, None)),
        (b"null", (None, None)),
    ],
)
def test_bad_marks_are_read_beside_the_value_and_survive_being_sent_on(listed, marks):
    decoded = decode([message(HEAD + b',"ch4_pct":50,"bad":' + listed + b"}\n" + GOOD)], FLEET, LATER).readings
    assert decoded["ch4_pct", "bad_ch4_pct", "bad_flame"].rows() == [(50, *marks), (50, None, None)]
    assert_frame_equal(decode([message(joined(encode(FLEET.named(decoded))))], FLEET, LATER).readings, decoded)


def test_many_lines_of_a_few_layouts_keep_their_order_and_values():
    engine = b'{"time": "2013-03-04T00:00:00Z", "running": false, "site": "site", "device": "flare", "ch4_pct": null}'
    flame = HEAD + b',"flame":true,"ch4_pct":-1.5E2}'
    decoded = decode([message(b"\n".join([GOOD, engine, flame, GOOD + b"x", engine] * FEWEST_ALIKE))], FLEET, LATER)
    once = [(50, None, None), (None, None, False), (-150, True, None), (None, None, False)]
    assert decoded.readings["ch4_pct", "flame", "running"].rows() == once * FEWEST_ALIKE
    assert decoded.rejected["line_no"].to_list() == list(range(4, 5 * FEWEST_ALIKE, 5))


@pytest.mark.parametrize(
    "line",
    [
        b"{oops",
        b"\xff",
        HEAD + b',"ch4":5}',
        HEAD + b',"ch4_pct":1e999}',
        b'{"site":\t"site"}',
        GOOD.replace(b"2013", b"1970"),
    ],
)
def test_a_flood_is_set_aside_without_reading_its_lines_one_by_one(line, monkeypatch):
    monkeypatch.setattr(values, "parse_line", pytest.fail)
    decoded = decode([message(b"\n".join([line] * 5000 + [GOOD]))], FLEET, LATER)
    assert (len(decoded.readings), len(decoded.rejected)) == (1, 5000)


def test_only_the_first_hundred_unknown_devices_of_a_batch_get_a_hint():
    content = b"\n".join(GOOD.replace(b'"flare"', b'"flare%d"' % no) for no in range(101))
    *_, hinted, last = (each.reason for each in decode([message(content)], FLEET, LATER).rejections())
    assert ("no device 'flare99'; did you mean" in hinted, last) == (True, "no site file has this site and device")


def test_a_message_in_a_newer_format_is_kept_unread():
    decoded = decode([Message(GOOD, Origin("t/0", 0, 0), fault="format 2")], FLEET, LATER)
    assert (len(decoded.readings), decoded.rejections()) == (0, [(0, 1, GOOD, "format 2")])


READING = st.fixed_dictionaries(
    {
        "site": st.just("site"),
        "device": st.sampled_from(["flare", ODD_NAME, "fäckel"]),
        "time_us": st.integers(T0, LATER),
    },
    optional={
        **dict.fromkeys(NUMBER_FIELDS, st.floats(allow_nan=False, allow_infinity=False)),
        **dict.fromkeys(FLAG_FIELDS, st.booleans()),
    },
)


@given(st.lists(READING, min_size=1, max_size=5), st.sampled_from([1, FEWEST_ALIKE]))
def test_readings_survive_the_wire_exactly_whoever_writes_the_json(readings, fewest_alike):
    ours = joined(encode(frame(readings)))
    pythons = b"\n".join(json.dumps(json.loads(line)).encode() for line in ours.split(b"\n"))
    for value in (ours, pythons):
        with patch.object(values, "FEWEST_ALIKE", fewest_alike):
            decoded = decode([message(value)], FLEET, LATER)
        assert_frame_equal(FLEET.named(decoded.readings), frame(readings), check_exact=True)

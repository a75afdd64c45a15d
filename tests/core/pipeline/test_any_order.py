"""Any order, batching and repetition of the same readings gives the same hours."""

from hypothesis import given, settings
from hypothesis import strategies as st

from flareledger.accounting.settings.fleet import Fleet
from flareledger.store.tables import CORRECTIONS, Span
from support.build import ENGINE, FLARE, GOOD, assert_hours_as_report, message, rows, site
from support.delivery import ARCHIVES, deliver

FLEET = Fleet(
    [
        site(interval_s=900, zone="Asia/Kolkata", flare=FLARE, engine=ENGINE),
        site(site_id="slow", interval_s=3600),
        site(site_id="fast", interval_s=60),
    ]
)
# Stamps crowd round the ends of hours, where one reading changes its neighbour's hold.
MINUTES = st.builds(
    lambda hour, minute: 60 * hour + minute,
    st.sampled_from([0, 1, 2, 3, 7, 30]),
    st.sampled_from([0, 0.25, 7, 7.5, 15, 22.5, 29.5, 30, 31, 37.5, 45, 52.5, 58.75, 59.5]),
)
DEVICES = st.sampled_from([("site", "flare"), ("site", "engine"), ("slow", "flare"), ("fast", "flare")])
PARTS = st.sampled_from([GOOD, GOOD, {"running": True}, {"flow_nm3h": 1000}, {"ch4_pct": 50}, {}])
READING = st.builds(lambda d, m, fields: rows([m], d[1], site_id=d[0], **fields)[0], DEVICES, MINUTES, PARTS)
CORRECTED = st.builds(lambda reading, flow: reading | {"flow_nm3h": flow}, READING, st.sampled_from([600, 700]))


@settings(max_examples=60)
@given(st.lists(READING, min_size=8, max_size=50), st.randoms(), ARCHIVES)
def test_the_hours_are_those_of_report(readings, random, new_archive):
    arrivals = readings + random.choices(readings, k=5)
    random.shuffle(arrivals)
    if random.random() < 0.4:  # the live order, in which the cache does all the work
        arrivals.sort(key=lambda reading: reading["time_us"])
    cuts = sorted(random.choices(range(len(arrivals)), k=8))
    batches = [arrivals[first:end] for first, end in zip([0, *cuts], [*cuts, None], strict=True)]
    for store in deliver(
        [message(batch, no) for no, batch in enumerate(batches)], FLEET, new_archive, random.randrange(12)
    ):
        assert_hours_as_report(store, FLEET, readings)
        assert store.get(CORRECTIONS, [Span()]).is_empty()


@settings(max_examples=25)
@given(st.lists(st.lists(CORRECTED, min_size=1, max_size=25), min_size=2, max_size=5), st.data(), ARCHIVES)
def test_the_last_value_wins_even_if_the_topic_is_read_again(batches, data, new_archive):
    messages = [message(batch, no) for no, batch in enumerate(batches)]
    again = messages[data.draw(st.integers(0, len(messages))) :]
    for store in deliver(messages + again, FLEET, new_archive):
        assert_hours_as_report(store, FLEET, [reading for batch in batches for reading in batch])

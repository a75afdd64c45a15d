import pytest

from flareledger.access.signing import SigningKey
from flareledger.accounting.settings.fleet import Fleet
from flareledger.messages.message import Message, Origin
from flareledger.pipeline.intake import Intake
from flareledger.pipeline.rejects import kept
from flareledger.pipeline.replay import IntoStore, replay
from flareledger.store.tables import READINGS, Span
from support.build import lines, rows, site


@pytest.fixture
def keys(tmp_path):
    return [SigningKey.create(tmp_path / name) for name in ("old.pem", "new.pem")]


def fleet_with(*keys):
    return Fleet([site(f"signing_keys = {[key.public_key for key in keys]}"), site(site_id="open")])


def arriving(value, signature=None):
    return Message.checked(value, Origin.now("topic/0"), signature)


def archived(store):
    return store.get(READINGS, [Span()])["site", "ch4_pct"].rows()


def test_only_the_sites_own_key_can_send_in_its_name_and_a_replay_changes_nothing(store, keys):
    ours, theirs = keys
    fleet, forged = fleet_with(ours), lines(rows([0], ch4_pct=99) + rows([0], site_id="open", ch4_pct=1))
    key, signed_us, proof = ours.sign(forged).split(".")
    signatures = [
        None,
        "junk",
        "a.b.c",
        theirs.sign(forged),
        ours.sign(b"other"),
        f"{key}.{int(signed_us) + 1}.{proof}",
    ]
    Intake(store).take([arriving(forged, signature) for signature in signatures], fleet)
    assert replay(store, fleet, IntoStore(store, fleet)) == (0, 6, 0)
    assert archived(store) == [("open", 1)]
    assert all("not signed by one of them" in line.reason for message in kept(store) for line in message.lines)


def test_an_old_signed_message_sent_again_cannot_undo_a_correction(store, keys):
    first, second = ((value, keys[0].sign(value)) for value in (lines(rows([0], ch4_pct=pct)) for pct in (60, 40)))
    for sent in (first, second, first):
        Intake(store).take([arriving(*sent)], fleet_with(keys[0]))
    assert archived(store) == [("site", 40)]


def test_a_key_that_is_used_before_it_is_listed_loses_nothing(store, keys):
    value = lines(rows([0, 1], ch4_pct=50)) + b"\nnonsense"
    Intake(store).take([arriving(value, keys[1].sign(value))], fleet_with(keys[0]))
    assert archived(store) == []
    both = fleet_with(*keys)
    assert [replay(store, both, IntoStore(store, both)) for _ in range(2)] == [(2, 1, 0), (0, 1, 0)]
    assert archived(store) == [("site", 50)] * 2


def test_a_private_key_is_for_its_owner_alone(tmp_path, keys):
    assert (tmp_path / "old.pem").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("value", [b"x\n" * 200_001, b" " * (2**24 + 1)], ids=["lines", "bytes"])
def test_a_message_past_the_limits_is_kept_whole_and_unread(store, value):
    Intake(store).take([arriving(value)], fleet_with())
    ((line,),) = [message.lines for message in kept(store)]
    assert (line.line == value, "is over" in line.reason) == (True, True)

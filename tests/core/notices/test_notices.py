import logging

import pytest

from flareledger.common.instants import MINUTE_US
from flareledger.notices.outbox import NoticeSettings
from flareledger.notices.receivers import receivers_of
from flareledger.watch.incidents import IncidentWatch
from flareledger.watch.own_sites import AllSites
from infra.servers.process import wait_until
from support.build import T0, cli, site_text
from support.plants import running
from support.receivers import SECRET, Mailbox, Webhook

pytestmark = pytest.mark.parametrize("store", ["sqlite"], indirect=True)

COLD, OVER = "site, flare: Gas is flowing to a cold flare", "Over: site, flare: Gas is flowing to a cold flare"


@pytest.fixture
def hook():
    with Webhook() as server:
        yield server


class Shift:
    """A watch whose clock follows the readings."""

    def __init__(self, plant, *urls, file=None):
        self.plant, self.minute = plant.take(running(range(60))), 60
        self.settings = NoticeSettings(receivers_of(urls, file), "https://ledger.example.org")
        self.restart()

    def restart(self):
        self.watch = IncidentWatch(self.plant.store, self.own, self.settings, lambda: T0 + self.minute * MINUTE_US)
        self.watch.step()

    def own(self):
        return AllSites(self.plant.backend.register.fleet())

    def run(self, minutes, sends=True, **fields):
        if sends:
            self.plant.take(running(range(self.minute, self.minute + minutes), **fields))
        self.minute += minutes
        self.watch.look(self.own())
        wait_until(lambda: self.watch.step() == 1, "the notices", every_s=0.02)


def test_an_incident_is_told_once_as_it_opens_and_once_as_it_ends_across_restarts(served, hook):
    shift = Shift(served(site_text()), hook.url)
    shift.run(1, flare_temp_c=20)
    assert hook.titles == []
    for _ in range(2):
        shift.run(1, flare_temp_c=20)
        shift.restart()
    for _ in range(2):
        shift.run(2)
        shift.restart()
    assert hook.titles == [COLD, OVER]
    assert (
        "since 2013-03-04 01:00" in (body := hook.notices[0]["message"])
        and "https://ledger.example.org/trend?site=site&" in body
    )


def test_a_flapping_sensor_makes_no_storm(served, hook):
    shift = Shift(served(site_text()), hook.url)
    for _ in range(12):
        shift.run(3, flare_temp_c=20)
        shift.run(3)
    shift.run(30)
    assert hook.titles == [COLD, OVER, f"Again: {COLD}", OVER]


def test_old_files_and_planned_work_are_no_news_but_an_overrun_is(served, hook):
    shift = Shift(plant := served(site_text()), hook.url)
    plant.take(running(range(-2000, 0)) + running(range(-1500, -1400), flare_temp_c=20))
    plant.enter("maintenance", start="2013-03-04T01:00:00Z", end="2013-03-04T02:00:00Z", text="Burner")
    shift.run(50, flare_temp_c=20)
    assert hook.titles == []
    shift.run(15, flare_temp_c=20)
    assert hook.titles == [COLD]


def test_late_readings_undo_a_silence(served, hook):
    shift = Shift(plant := served(site_text()), hook.url)
    shift.run(20, sends=False)
    plant.take(running(range(60, 80)))
    shift.run(1)
    assert hook.titles == ["site, flare: Readings have stopped", "Over: site, flare: Readings have stopped"]


def test_notices_wait_in_order_for_a_receiver_that_is_down_and_no_log_shows_its_address(served, hook, caplog):
    caplog.set_level(logging.DEBUG)
    hook.is_down = True
    with Webhook() as other:
        shift = Shift(served(site_text()), hook.url, other.url)
        shift.run(3, flare_temp_c=20)
        shift.run(3)
        assert (hook.refusals > 0, other.titles) == (True, [COLD, OVER])
        hook.is_down = False
        shift.restart()
        shift.run(1)
        assert hook.titles == other.titles == [COLD, OVER]
    assert "receiver 1 (JSON) did not take" in caplog.text and SECRET not in caplog.text


def test_receivers_get_only_their_sites_and_severity_and_all_get_a_digest(served, hook, tmp_path):
    with Webhook() as grave, Webhook() as elsewhere:
        tables = [f'url = "{grave.url}"\nseverity = "critical"', f'url = "{elsewhere.url}"\nsites = ["other"]']
        (tmp_path / "notify.toml").write_text("".join(f"[[receivers]]\n{it}\n" for it in tables))
        shift = Shift(served(site_text()), hook.url, file=tmp_path / "notify.toml")
        shift.run(10, share=3)
        shift.run(300, share=3)
        shift.restart()
        shift.run(1, share=3)
        digest = "Daily digest: 1 open incident, and 0 over"
        assert hook.titles == ["site, flare: The flare is outside its maker's ranges", digest]
        assert (grave.titles, elsewhere.titles) == ([digest], ["Daily digest: 0 open incidents, and 0 over"])


def test_an_email_keeps_a_name_as_text(served):
    with Mailbox() as mailbox:
        shift = Shift(served(site_text('name = "<img src=x>\\nBcc: x@example.org"')), mailbox.url)
        shift.run(3, flare_temp_c=20)
        shift.run(300)
    assert mailbox.messages[0]["Subject"] == "<img src=x> Bcc: x@example.org, flare: Gas is flowing to a cold flare"
    assert {each.get_content_type() for each in mailbox.messages} == {"text/plain"}
    assert "<img src=x>" in mailbox.messages[-1].get_content()


def test_the_command_sends_a_test_and_names_no_address(store, hook):
    assert (cli("notify", "--notify", hook.url).output, hook.titles) == (
        "receiver 1 (JSON): sent\n",
        ["Flareledger: a test"],
    )
    hook.is_down = True
    for url in (hook.url, f"nothing://{SECRET}"):
        done = cli("notify", "--notify", url)
        assert (done.exit_code, SECRET in done.output) == (1, False)


def test_no_all_clear_is_given_when_only_the_evidence_stops(served, hook):
    shift = Shift(served(site_text()), hook.url)
    shift.run(3, flare_temp_c=20)
    shift.run(3, flare_temp_c=None)
    assert hook.titles == [COLD, f"No longer seen, for lack of readings: {COLD}"]


def test_a_fault_does_not_wait_behind_sites_whose_readings_have_only_come_back(served, hook, tmp_path, monkeypatch):
    others = ["a", "b", "c"]
    (tmp_path / "sites").mkdir()
    for name in others:
        (tmp_path / "sites" / f"{name}.toml").write_text(site_text(site_id=name))
    shift = Shift(served(site_text()), hook.url)
    for budget in ("_URGENT_S", "_IN_TURN_S"):
        monkeypatch.setattr(f"flareledger.watch.incidents.{budget}", 0)  # time for one site each
    shift.plant.take([it | {"site": name} for name in others for it in running(range(63))])
    shift.run(3, flare_temp_c=20)
    assert hook.titles == [COLD]

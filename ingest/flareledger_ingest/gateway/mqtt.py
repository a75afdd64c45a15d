"""Values from an MQTT broker. A message is acknowledged only once it is in the spool."""

import json
import logging
import math
import threading
from datetime import datetime
from typing import Any

import paho.mqtt.client as paho
import polars as pl
from paho.mqtt.enums import CallbackAPIVersion

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.clock import now_us
from flareledger.common.errors import SiteError
from flareledger.common.instants import SECOND_US, to_us
from flareledger.common.wording import excerpt
from flareledger.lines.decode import decode
from flareledger.messages.message import Message, Origin
from flareledger.schema.reading import EARLIEST_US, FLAG_FIELDS, MAX_AHEAD_US
from flareledger.site.instruments import MqttSignal
from flareledger.site.model import Site
from flareledger_ingest.files.numbers import FALSE_WORDS, FAULT_WORDS, TRUE_WORDS, is_listed
from flareledger_ingest.gateway import metrics
from flareledger_ingest.gateway.alarm import Alarm
from flareledger_ingest.gateway.samples import add_samples
from flareledger_ingest.gateway.spool import Spool, SpoolFullError, add_readings
from flareledger_ingest.meaning import SAMPLES

log = logging.getLogger(__name__)


_ABSENT = object()


def _at(payload: bytes, key: str | None) -> object:
    if key is None:
        return payload.decode().strip().strip('"')
    found = json.loads(payload)
    if isinstance(found, dict) and key in found:
        return found[key]
    for part in key.split("."):
        if found is not None:  # a null stands for all that would be under it
            found = found.get(part, _ABSENT) if isinstance(found, dict) else _ABSENT
    return found


def word_of(payload: bytes, signal: MqttSignal) -> str | None:
    """None if the payload says nothing of the signal. Raises ValueError if it should be JSON, and is not."""
    found = _at(payload, signal.key)
    word = "null" if found is None else str(found).strip().lower()
    return None if found is _ABSENT or is_listed(word, ["", *signal.blank]) else word


def value_of(word: str, signal: MqttSignal) -> float | None:
    """None for a word that plainly means a fault. Raises ValueError for any other that is no value."""
    if word in FAULT_WORDS:
        return None
    if signal.field in FLAG_FIELDS:
        if (word := word.removesuffix(".0")) not in TRUE_WORDS + FALSE_WORDS:
            raise ValueError("not true or false")
        return float(word in TRUE_WORDS)
    if not math.isfinite(value := float(word)):
        raise ValueError("not a finite number")
    return value


def stamp_of(payload: bytes, key: str) -> int:
    """RFC 3339, or seconds or milliseconds since 1970."""
    found = _at(payload, key)
    if isinstance(found, str) and (moment := datetime.fromisoformat(found)).tzinfo:
        time_us = to_us(moment)
    elif isinstance(found, int | float) and abs(found) < 1e14:
        time_us = round(found * (1000 if found > 1e11 else SECOND_US))
    else:
        raise ValueError(f"{key} is not a time with an offset")
    if not EARLIEST_US <= time_us <= now_us() + MAX_AHEAD_US:
        raise ValueError(f"{key} is before 1990 or in the future; check the clock")
    return time_us


class MqttSource:
    def __init__(self, name: str, site: Site, spool: Spool, password: str | None, stopped: threading.Event) -> None:
        self.name, self.settings = f"mqtt.{name}", site.mqtt[name]
        self._fleet, self._spool, self._stopped = Fleet([site]), spool, stopped
        self._link = Alarm(self.name, metrics.SOURCE_DOWN.labels(self.name))
        self._room = Alarm(f"{self.name}: intake", metrics.INTAKE_STOPPED.labels(self.name))
        # The broker keeps this session's messages while the gateway is away.
        client = paho.Client(
            CallbackAPIVersion.VERSION2, f"flareledger-{site.id}-{name}", clean_session=False, manual_ack=True
        )
        if self.settings.username:
            client.username_pw_set(self.settings.username, password)
        if self.settings.tls or self.settings.ca_file:
            try:
                client.tls_set(self.settings.ca_file)
            except OSError as error:
                raise SiteError(f"{self.name}.ca_file: {error}") from error
        client.reconnect_delay_set(1, 30)
        client.on_connect, client.on_subscribe, client.on_message = (
            self._on_connect,
            self._on_subscribe,
            self._on_message,
        )
        client.on_connect_fail = lambda *_: self._link.raise_(f"{self.settings.host} does not answer")
        client.on_disconnect = lambda *_: None if stopped.is_set() else self._link.raise_("the connection was lost")
        self._client = client

    def run(self) -> None:
        self._client.connect_async(self.settings.host, self.settings.port)
        threading.Thread(target=lambda: self._stopped.wait() and self._client.disconnect(), daemon=True).start()
        self._client.loop_forever(retry_first_connection=True)

    def _on_connect(self, client: paho.Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if reason.is_failure:
            self._link.raise_(f"the broker refuses: {reason}")
            return
        topics = {self.settings.readings_topic, *(signal.topic for signal in self.settings.signals.values())}
        client.subscribe([(topic, 1) for topic in topics if topic])

    def _on_subscribe(self, _: paho.Client, __: Any, ___: int, reasons: list[Any], ____: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self._link.raise_("the broker refuses a subscription")
        else:
            self._link.clear()
            log.info("%s: subscribed", self.name)

    def _on_message(self, client: paho.Client, _: Any, message: paho.MQTTMessage) -> None:
        readings, samples = self._readings(message), self._samples(message)
        while not self._stopped.is_set():
            try:
                with self._spool.intake() as db:
                    add_samples(db, self.name, samples)
                    if readings is not None:
                        add_readings(db, readings)
            except SpoolFullError as error:
                self._room.raise_(f"{error}; messages wait at the broker")
                self._stopped.wait(2)
            else:
                self._room.clear()
                client.ack(message.mid, message.qos)
                return

    def _unreadable(self, message: paho.MQTTMessage, payload: bytes, why: object) -> None:
        log.error("%s: %s: cannot read %s: %s", self.name, message.topic, excerpt(payload, 1000), why)
        metrics.UNREADABLE_VALUES.inc()

    def _readings(self, message: paho.MQTTMessage) -> pl.DataFrame | None:
        if message.topic != self.settings.readings_topic:
            return None
        decoded = decode(
            [Message(bytes(message.payload), Origin.now(self.name))], self._fleet, now_us(), from_files=True
        )
        for rejection in decoded.rejections():
            self._unreadable(message, rejection.line, rejection.reason)
        return self._fleet.named(decoded.readings)

    def _samples(self, message: paho.MQTTMessage) -> pl.DataFrame:
        rows, time_key, arrived_us = [], self.settings.time_key, now_us() // 1000 * 1000
        # A retained value is of unknown age: stamped now, it would credit gas that no one measured.
        for name, signal in self.settings.signals.items() if time_key or not message.retain else ():
            if signal.topic != message.topic or not (payload := bytes(message.payload)):
                continue
            time_us = value = None
            try:
                time_us = stamp_of(payload, time_key) if time_key else arrived_us
                if (word := word_of(payload, signal)) is None:
                    continue
                value = value_of(word, signal)
            except (ValueError, OverflowError, RecursionError) as error:
                self._unreadable(message, payload, f"{name}: {str(error)[:200]}")
            if time_us is not None:
                rows.append((name, time_us, value, value is None))
        return pl.DataFrame(rows, SAMPLES, orient="row")

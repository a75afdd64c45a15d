"""Values polled over Modbus TCP, once in each signal's interval. The gateway only ever reads."""

import math
import threading

import numpy as np
import polars as pl
from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from flareledger.common.clock import now_us
from flareledger.common.instants import SECOND_US
from flareledger.site.instruments import Register
from flareledger.site.model import Site
from flareledger_ingest.files.numbers import is_listed
from flareledger_ingest.gateway import metrics
from flareledger_ingest.gateway.alarm import Alarm
from flareledger_ingest.gateway.samples import add_samples
from flareledger_ingest.gateway.spool import Spool, SpoolFullError
from flareledger_ingest.meaning import SAMPLES, Meaning


class ModbusSource:
    def __init__(self, name: str, site: Site, spool: Spool, stopped: threading.Event) -> None:
        self.name, self.settings = f"modbus.{name}", site.modbus[name]
        self._spool, self._stopped = spool, stopped
        self._timings = Meaning(site, self.settings.registers).timings
        self._client = ModbusTcpClient(self.settings.host, port=self.settings.port, timeout=3, retries=0)
        self._link = Alarm(self.name, metrics.SOURCE_DOWN.labels(self.name))
        self._room = Alarm(f"{self.name}: intake", metrics.INTAKE_STOPPED.labels(self.name))

    def run(self) -> None:
        while True:
            after_us = now_us()
            dues_us = {name: timing.next_due_us(after_us) for name, timing in self._timings.items()}
            due_us = min(dues_us.values())
            while now_us() < due_us and not self._stopped.wait(min(1, (due_us - now_us()) / SECOND_US)):
                pass
            if self._stopped.is_set():
                self._client.close()
                return
            # After a suspend or a step of the clock, a value read now says nothing about the time that was due.
            names = [name for name, own_us in dues_us.items() if own_us == due_us]
            self._poll([name for name in names if now_us() < self._timings[name].next_due_us(due_us)], due_us)

    def _poll(self, names: list[str], time_us: int) -> None:
        rows, faults, answered = [], [], 0
        for name in names:
            try:
                value = self.read(register := self.settings.registers[name])
                answered += 1
                if not is_listed(str(value), register.blank):
                    rows.append((name, time_us, value, False) if math.isfinite(value) else (name, time_us, None, True))
            except (ModbusException, OSError) as error:
                faults.append(f"{name}: {error}")
                if not isinstance(error, RefusedError):  # a late reply could be taken for the next register's
                    self._client.close()
                    break
        self._link.raise_("; ".join(faults)) if faults else self._link.clear()
        try:
            with self._spool.intake() as db:
                add_samples(db, self.name, pl.DataFrame(rows, SAMPLES, orient="row"))
            self._room.clear()
        except SpoolFullError as error:
            self._room.raise_(f"{error}; polled values are being lost")
            answered = 0
        metrics.MISSED_VALUES.inc(len(names) - answered)

    def read(self, register: Register) -> float:
        client = self._client
        if not client.connect():
            raise ConnectionError(f"{self.settings.host} port {self.settings.port} does not answer")
        read = {
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
        }[register.table]
        count = int(register.type[-2:]) // 16
        reply = read(register.address, count=count, device_id=self.settings.device_id)
        if reply.isError():
            raise RefusedError(f"{register.table} {register.address} was refused with code {reply.exception_code}")
        if register.table in ("coil", "discrete"):
            return float(reply.bits[0])
        order = register.word_order or self.settings.word_order or "big"
        value = client.convert_from_registers(reply.registers, client.DATATYPE[register.type.upper()], order)
        if not isinstance(value, int | float):
            raise RefusedError(f"{register.table} {register.address} gave {len(reply.registers)} words, not {count}")
        if register.bit is not None:
            return float(int(value) >> register.bit & 1)
        # The shortest decimal that gives this float32, so that 50.2 stays 50.2 and a sentinel can be matched.
        return float(str(np.float32(value))) if register.type == "float32" else float(value)


class RefusedError(OSError):
    """The instrument answered, but not with this register's value."""

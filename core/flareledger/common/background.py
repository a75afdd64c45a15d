"""Work that goes on beside a server, whatever goes wrong in it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from flareledger.common.errors import FlareledgerError

log = logging.getLogger(__name__)

_WAIT_AFTER_FAULT_S = 5


@contextmanager
def in_background(name: str, step: Callable[[], float], woken: threading.Event | None = None) -> Iterator[None]:
    """`step` returns the seconds until its next turn. To set `woken` cuts that wait short."""
    stopped, woken = threading.Event(), woken or threading.Event()

    def run() -> None:
        while not stopped.is_set():
            try:
                if woken.wait(step()):
                    woken.clear()
            except Exception as error:  # readings must still get in
                log.warning("%s waits: %s", name, error, exc_info=not isinstance(error, FlareledgerError))
                stopped.wait(_WAIT_AFTER_FAULT_S)

    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        woken.set()
        thread.join(30)

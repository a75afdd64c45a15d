"""The one place that reads the wall clock."""

import threading
import time

_lock = threading.Lock()
_last_us = 0


def now_us() -> int:
    return time.time_ns() // 1000


def unique_now_us() -> int:
    """Rises with every call, even where the clock is coarse or is set back."""
    global _last_us
    with _lock:
        _last_us = max(now_us(), _last_us + 1)
        return _last_us

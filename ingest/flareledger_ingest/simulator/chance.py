"""Chance without state, so that any stretch of time can be simulated alone and always comes out the same."""

import zlib

import numpy as np
from numpy.typing import NDArray

from flareledger.common.instants import MINUTE_US

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def key_of(*parts: object) -> int:
    return zlib.crc32(repr(parts).encode())


def uniform(keys: Integers, topic: str, counter: Integers | int = 0) -> Floats:
    """From 0 to 1, by the SplitMix64 mixer."""
    state = (keys * 2**31 + key_of(topic)).view(np.uint64)
    for step in (np.zeros_like(keys), np.zeros_like(keys) + counter):
        state = state + (step.view(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        state = state ^ (state >> np.uint64(31))
    return np.asarray(state / 2.0**64, dtype=np.float64)


def drift(keys: Integers, topic: str, time_us: Integers, period_us: int) -> Floats:
    """Wanders between -1 and 1, taking a new course every period."""
    knot, share = time_us // period_us, time_us % period_us / period_us
    return 2 * (uniform(keys, topic, knot) * (1 - share) + uniform(keys, topic, knot + 1) * share) - 1


def episode_end_us(keys: Integers, topic: str, time_us: Integers, every_us: int, minutes: tuple[int, int]) -> Integers:
    """When the episode in progress will end, or 0 outside one. There is one in each `every_us`."""
    window = time_us // every_us
    length_us = (minutes[0] + (minutes[1] - minutes[0]) * uniform(keys, f"{topic} length", window) ** 2) * MINUTE_US
    start_us = window * every_us + uniform(keys, f"{topic} start", window) * (every_us - length_us)
    end_us = (start_us + length_us).astype(np.int64)
    return np.where((start_us <= time_us) & (time_us < end_us), end_us, 0)


def during(keys: Integers, topic: str, time_us: Integers, every_us: int, minutes: tuple[int, int]) -> Flags:
    return episode_end_us(keys, topic, time_us, every_us, minutes) > 0

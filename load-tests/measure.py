"""Clocks and gauges. Memory is read from /proc, so the benchmarks need Linux."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path


def seconds(work: Callable[[], object]) -> float:
    started_s = time.perf_counter()
    work()
    return time.perf_counter() - started_s


def memory_mb(pid: int, kind: str = "VmRSS") -> float:
    """`VmHWM` is the peak."""
    return int(Path(f"/proc/{pid}/status").read_text().partition(f"{kind}:")[2].split()[0]) * 1024 / 1e6


def cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def run_measured(*command: object) -> tuple[float, float, str]:
    """Seconds, peak megabytes, and the output."""
    # A child starts with its parent's peak, so a small process in between does the measuring.
    script = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
    script += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    started_s = time.perf_counter()
    output = subprocess.run(
        [sys.executable, "-S", "-c", script, *map(str, command)], check=True, stdout=subprocess.PIPE, text=True
    )
    text, _, peak_kib = output.stdout.rstrip().rpartition("\n")
    return time.perf_counter() - started_s, int(peak_kib) * 1024 / 1e6, text


def percentile(values: Sequence[float], pct: float) -> float:
    return sorted(values)[min(len(values) - 1, int(len(values) * pct / 100))]


def folder_bytes(folder: Path, pattern: str) -> int:
    return sum(file.stat().st_size for file in folder.glob(pattern))


def tell(label: str, figure: str) -> None:
    print(f"{label:<62} {figure}", flush=True)

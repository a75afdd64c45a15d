"""Runs the benchmarks named, or all of them, each on fresh servers. docs/performance.md has the figures."""

import sys

import backlog
import file_work
import flood
import live
import serving
from rig import real_servers

BENCHMARKS = {
    "batched": backlog.batched,
    "single": backlog.single,
    "tenfold": backlog.tenfold,
    "flood": flood.flood,
    "report": file_work.report,
    "gateway": file_work.gateway,
    "history": serving.history,
    "live": live.live,
    "sizing": live.sizing,
    "api": serving.api,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(BENCHMARKS)}")
    for name in sys.argv[1:] or BENCHMARKS:
        with real_servers() as rig:
            BENCHMARKS[name](rig)

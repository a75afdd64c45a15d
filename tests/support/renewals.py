"""An engine whose crediting period is renewed in 2013. A `run` destroys 3.584 t, whatever the flaring rules."""

from support.build import ENGINE, GOOD, TEN_HOURS, at, rows, site_text

RUN_T = 3.584


def renewal(start="2013-07-01", end="2019-12-31", keys=""):
    return f"[[renewals]]\nstart = {start}\nend = {end}\n{keys}\n"


def renewed(extra="", *renewals, period=("2013-01-01", "2013-06-30"), **settings):
    devices = {} if any(value.startswith("kind") for value in settings.values()) else {"engine": ENGINE}
    return site_text(extra, interval_s=3600, period=period, **devices, **settings) + "".join(renewals or [renewal()])


def run(*days):
    return [
        row for day in days for row in rows(TEN_HOURS, "engine", start_us=at(f"{day}T00:00:00Z"), running=True, **GOOD)
    ]

"""An incident, as it is worked out and as it is shown."""

import hashlib
from typing import NamedTuple, get_args

from pydantic import BaseModel, Field

from flareledger.accounting.basics.entry_spans import overlap_us, span_of_us
from flareledger.common.instants import END_OF_TIME_US, SECOND_US, rfc3339
from flareledger.incidents.kinds import KINDS, OF_THE_PLANT, SAME_INCIDENT_WITHIN_US, Severity
from flareledger.journal.journal import journal_of
from flareledger.journal.kinds import Acknowledgement, IncidentKind, Maintenance
from flareledger.site.model import Site

_MAINTENANCE_DOES_NOT_EXPLAIN = ("clock-ahead", "rejected-lines", "calibration-due", "cap-near")


class Found(NamedTuple):
    kind: IncidentKind
    device: str | None
    start_us: int
    end_us: int | None
    detail: str = ""
    ch4_forgone_t: float | None = None
    credits_forgone: float | None = None
    is_estimate: bool = False
    is_cut_off: bool = False  # it ended only because the readings that showed it did

    @property
    def span_us(self) -> tuple[int, int]:
        return self.start_us, self.end_us or END_OF_TIME_US

    @property
    def title(self) -> str:
        return KINDS[self.kind].title + f" ({self.detail})" * bool(self.detail)

    def is_same_as(self, other: "Found") -> bool:
        """Late readings may move either end."""
        is_alike = self.kind == other.kind and (self.device == other.device or self.kind in OF_THE_PLANT)
        return (
            is_alike
            and max(self.start_us, other.start_us) < min(self.span_us[1], other.span_us[1]) + SAME_INCIDENT_WITHIN_US
        )


class Acknowledged(BaseModel):
    entry: str | None = Field(description="Its id in the journal.")
    author: str | None = Field(description="Who acknowledged it.")
    text: str | None = Field(description="Their explanation.")


class Incident(BaseModel):
    id: str = Field(description="From its site, kind, device and start. Late readings that move the start change it.")
    site: str = Field(description="The site's id.")
    device: str | None = Field(description="Null if it is of the whole site.")
    kind: IncidentKind = Field(description="What is wrong.")
    severity: Severity = Field(description="That of its kind.")
    title: str = Field(description="For people.")
    action: str = Field(description="What to do.")
    start: str = Field(description="In the site's zone.")
    end: str | None = Field(description="Null while it is open.")
    ch4_forgone_t: float | None = Field(description="The methane whose destruction it has cost, where that is known.")
    credits_forgone: float | None = Field(description="The same in tCO2e, before the cap and the baseline.")
    is_estimate: bool = Field(description="Those two rest on the plant's usual rate, or on an hour that has not ended.")
    is_planned: bool = Field(description="It lies within announced maintenance.")
    acknowledgements: list[Acknowledged] = Field(description="Oldest first.")


def is_planned(found: Found, site: Site, now_us: int) -> bool:
    """One that outlasts its maintenance is planned no longer."""
    start_us, end_us = found.start_us + SAME_INCIDENT_WITHIN_US // 2, found.end_us or now_us
    own = (it for it in journal_of(site).standing(Maintenance) if it.device in (None, found.device))
    for first_us, last_us in sorted(span_of_us(each, site) for each in own):
        if first_us <= start_us and last_us > found.start_us:
            if last_us >= end_us:
                return found.kind not in _MAINTENANCE_DOES_NOT_EXPLAIN
            start_us = max(start_us, last_us)
    return False


def shown(found: Found, site: Site, now_us: int) -> Incident:
    def local(time_us: int) -> str:
        return rfc3339(time_us // SECOND_US * SECOND_US, site.timezone)

    said = [
        Acknowledged(entry=each.id, author=each.author, text=each.text)
        for each in journal_of(site).standing(Acknowledgement)
        if each.incident == found.kind
        and (each.device in (None, found.device) or found.kind in OF_THE_PLANT)
        and overlap_us(span_of_us(each, site), (found.start_us - SECOND_US, found.span_us[1]))
    ]
    return Incident(
        id=hashlib.sha256(repr((site.id, *found[:3])).encode()).hexdigest()[:12],
        site=site.id,
        **{
            name: getattr(found, name)
            for name in ("device", "kind", "title", "ch4_forgone_t", "credits_forgone", "is_estimate")
        },
        severity=KINDS[found.kind].severity,
        action=KINDS[found.kind].action,
        start=local(found.start_us),
        end=local(found.end_us) if found.end_us else None,
        is_planned=is_planned(found, site, now_us),
        acknowledgements=said,
    )


def worst_first(found: Found) -> tuple[object, ...]:
    """A key to sort by. Open ones come first."""
    rank = get_args(Severity).index(KINDS[found.kind].severity)
    return (0, rank, -(found.credits_forgone or 0), found.start_us) if found.end_us is None else (1, -found.end_us)

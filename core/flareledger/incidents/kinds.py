"""The kinds of incident."""

from typing import Literal, NamedTuple

from flareledger.common.instants import MINUTE_US
from flareledger.journal.kinds import IncidentKind

Severity = Literal["critical", "warning", "info"]


class Kind(NamedTuple):
    severity: Severity
    delay_min: int  # for which it must have held
    title: str
    action: str

    @property
    def delay_us(self) -> int:
        return self.delay_min * MINUTE_US


_RELIGHT = "Relight it, or shut its gas valve. Under the hourly rules, 20 minutes of this cost the whole hour."
KINDS: dict[IncidentKind, Kind] = {
    "cold": Kind("critical", 2, "Gas is flowing to a cold flare", _RELIGHT),
    "no-flame": Kind("critical", 2, "Gas is flowing without a flame", _RELIGHT),
    "down": Kind("critical", 10, "The plant is down", "Find out why the gas stopped, and start it again."),
    "low-flow": Kind(
        "warning", 30, "Methane is far below its usual flow", "Check each device, the blower and the wells."
    ),
    "out-of-range": Kind(
        "warning", 5, "The flare is outside its maker's ranges", "Adjust the blower or the air dampers."
    ),
    "not-running": Kind("warning", 10, "Gas is flowing to a device that is not running", "Send the gas to a flare."),
    "untested": Kind("warning", 10, "Its gas earns nothing without a test", "Have it tested, and enter the result."),
    "unmeasured": Kind(
        "warning", 10, "Its gas is not being measured", "Check the flow meter and the methane analyser."
    ),
    "signal-missing": Kind("warning", 10, "A signal is missing", "Check that instrument, and its wiring or mapping."),
    "silent": Kind(
        "warning", 0, "Readings have stopped", "Check its power, link and gateway. Late readings still count."
    ),
    "stuck": Kind("warning", 0, "A sensor is stuck on one value", "Check it. If it was wrong, withdraw that time."),
    "clock-ahead": Kind("warning", 0, "Its clock runs ahead", "Set the clock, or correct the logger's time zone."),
    "rejected-lines": Kind("warning", 0, "Lines are being rejected", "See why on the journal's page, and replay them."),
    "calibration-due": Kind("warning", 0, "A calibration is due", "Have it calibrated, and enter the result."),
    "cap-near": Kind(
        "info", 0, "The year's cap is near or reached", "Methane above it earns nothing. Check that the cap is current."
    ),
}

# The record shows these only while they last, so their times are those at which a server saw them.
ONLY_AT_PRESENT = ("clock-ahead", "rejected-lines", "calibration-due", "cap-near")
OF_THE_PLANT = ("down", "low-flow")  # the device that one of these names may change while it lasts
SAME_INCIDENT_WITHIN_US = 30 * MINUTE_US  # a fault that returns this soon is the same one

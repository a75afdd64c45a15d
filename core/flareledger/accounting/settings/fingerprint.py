"""A number that changes with any setting that shapes a device's hours, so that stale hours can be told."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from flareledger.accounting.basics.device_history import Stage
from flareledger.accounting.settings.device_settings import is_unmetered
from flareledger.accounting.signals.instruments import instrument_of
from flareledger.site.device import DESTROYERS, Device
from flareledger.site.model import Site

# Raise this when a release changes what any hour comes to: every stored hour then shows as stale.
CALCULATION_VERSION = 2

_WITHOUT_EFFECT: dict[str, Any] = {"exclusions": {"__all__": {"reason"}}}
_OF_A_PERIOD = {"methodology", "gwp", "flare_rules"}


def _keys(device: Device) -> dict[str, Any]:
    """Defaults are left out, so a release that adds a key makes nothing stale. A change to a default is one."""
    # A consumption meter's rating is applied to the year, and not to its hours.
    left_out = _WITHOUT_EFFECT | ({"rated_kw": True} if device.role == "consumed" else {})
    changes = (each.model_dump(exclude=left_out, exclude_unset=True) for each in device.changes)
    own = device.model_dump(exclude={**left_out, "changes": True}, exclude_defaults=True)
    return own | {"changes": [each for each in changes if set(each) != {"start"}]}


def fingerprint(site: Site, stages: Sequence[Stage], name: str) -> int:
    """48 bits survive a JSON float."""
    fields = ((stage.plant, field) for stage in stages for field in stage.plant[name].device.fields)
    names = [name, *sorted({each for plant, field in fields for each in instrument_of(plant, name, field).lenders})]
    versions = [stage.plant[each].device for stage in stages for each in names]
    # Samples and tests are judged year by credited year.
    is_yearly = any(each.ch4_samples or each.stack_tests for each in versions)
    periods = [
        each.model_dump(include=_OF_A_PERIOD | ({"crediting_period"} if is_yearly else set()), exclude_defaults=True)
        for each in site.by_crediting_period()
    ]
    renewed = zip(site.renewals, periods[1:], periods, strict=False)
    unmetered = [False, *(site.devices[name].kind in DESTROYERS and is_unmetered(stage) for stage in stages)]
    settings = {
        "site": [site.timezone, periods[0], *([each.start, new] for each, new, old in renewed if new != old)],
        "devices": [_keys(site.devices[each]) for each in names],
        "metering": [stage.start_us for no, stage in enumerate(stages) if unmetered[no] != unmetered[no + 1]],
        "calculation": CALCULATION_VERSION,
    }
    return int.from_bytes(hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode()).digest()[:6])

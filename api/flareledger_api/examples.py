"""The examples in the OpenAPI document: one flare that burned 1,000 Nm³/h at 50 % methane, all January."""

from typing import Any

from flareledger.schema.hour import QUALITY

LINES = (
    '{"site":"sim-0001","device":"flare-1","time":"2026-01-01T00:00:00-03:00",'
    '"flow_nm3h":1000,"ch4_pct":50,"flare_temp_c":900}\n'
)
RECEIPT: dict[str, Any] = {
    "accepted": 59,
    "rejected_count": 1,
    "rejected": [{"line": 17, "reason": "unknown field 'ch4_pc'; did you mean 'ch4_pct'?"}],
}
_NEW_YEAR = "2026-01-01T00:00:00-03:00"
_JANUARY = {"ch4_fed_t": 266.6496, "ch4_destroyed_t": 239.98464, "pe_flare_tco2e": 746.61888}
_AGAINST_CAP = {
    "site": "sim-0001",
    "year": 2026,
    "stale": False,
    "ch4_destroyed_t": 239.98464,
    "cap_t": 2400.0,
    "cap_basis": "declared",
    "share_of_cap": 0.0999936,
    "annual_cap_t": 2400.0,
    "share_of_annual_cap": 0.0999936,
    "reductions_tco2e": 6719.56992,
    "credits": 6719,
}
SITE = {
    **_AGAINST_CAP,
    "name": "Flare station 1 (simulated)",
    "methodology": "ACM0001-v11",
    "timezone": "America/Sao_Paulo",
    "until": "2026-02-01T00:00:00-03:00",
    "current": True,
    "silent": False,
    "losing": [],
    "gwp": 28.0,
    "lost_t": {"cold": 0.0, "flare_slip": 26.66496},
    "last_reading": "2026-02-01T00:04:00-03:00",
}
YEAR = {
    **_AGAINST_CAP,
    **_JANUARY,
    "methodology": "ACM0001-v11",
    "gwp": 28.0,
    "ch4_substituted_t": 0.0,
    "ch4_withheld_t": 0.0,
    "heat_tj": 0.0,
    "caps_t": {"declared": 2400.0},
    "md_project_t": 239.98464,
    "md_baseline_t": 0.0,
    "generated_mwh": 0.0,
    "consumed_mwh": 0.0,
    "baseline_tco2e": 6719.56992,
    "project_tco2e": 0.0,
    "leakage_tco2e": 0.0,
    "findings": [
        {"code": "flare.slow_readings", "severity": "warning", "at_stake_tco2e": 6719.56992},
        *(
            {
                "code": "sensor.stuck",
                "message": f"flare-1 gave {reading} without change for 744 hours from {_NEW_YEAR}. "
                "239.985 t of methane destroyed rest on it.",
            }
            for reading in ("ch4_pct = 50", "flare_temp_c = 900", "flow_nm3h = 1000")
        ),
        {
            "code": "flare.above_700c",
            "severity": "note",
            "message": "flare-1 ran above 700 °C for 744.00 hours, as its maker's range of up to 1,200 °C allows.",
            "action": "None. If a verifier asks, show the maker's range.",
            "at_stake_tco2e": None,
            "evidence": {"device": "flare-1", "above_700c_h": 744.0},
        },
    ],
    "until": "2026-02-01T00:00:00-03:00",
    "headroom_t": 2160.01536,
    "cap_expected_on": "2026-11-07",
    "coverage": 1.0,
    "lost_t": {
        "cold": 0,
        "no_flame": 0,
        "out_of_spec": 0,
        "not_running": 0,
        "untested": 0,
        "flare_slip": 26.66496,
        "above_cap": 0,
    },
    "devices": [
        {"device": "flare-1", "kind": "enclosed-flare", "coverage": 1.0, "recorded_h": 744.0, "lfg_nm3": 744000.0}
        | _JANUARY
    ],
    "months": [{"month": "2026-01", "destroyed_so_far_t": 239.98464} | _JANUARY],
}
HOURS = {
    "hours": [
        {
            "device": "flare-1",
            "hour_start": "2026-01-01T00:00:00-03:00",
            "recorded_min": 60.0,
            "lfg_nm3": 1000.0,
            "ch4_fed_t": 0.3584,
            "efficiency": 0.9,
            "rule": "default",
            "ch4_destroyed_t": 0.32256,
            "pe_flare_tco2e": 1.00352,
            **dict.fromkeys(QUALITY, 0.0),
            "open": False,
            "in_period": True,
        }
    ],
    "stale": False,
    "next": "/v1/sites/sim-0001/hours?limit=1&start=2026-01-01T04%3A00%3A00Z",
}


def reply(example: object, other_types: dict[str, Any] | None = None) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {"application/json": {"example": example}, **(other_types or {})}}}

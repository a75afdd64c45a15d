"""Minute readings that vary, so that no sensor is stuck. Each two minutes average those of GOOD."""

from support.build import rows


def running(minutes, device="flare", share=1.0, **fields):
    def values(minute):
        sign = 1 if minute % 2 else -1
        ch4_pct = 50 + sign * 1e-6
        return {"flow_nm3h": share * (1000 + sign), "ch4_pct": ch4_pct, "flare_temp_c": 650 + sign} | fields

    return [{**rows([minute], device)[0], **values(minute)} for minute in minutes]

"""A plant whose signals keep their own time, on 4 March 2013 from 00:00 to 02:00.

The header's analyser serves all. It reads 50 % every 15 minutes, but is marked bad at 00:20 and reads 140 % at 00:35.
The engine was started on 1 February and stops at 01:30. The candle's thermocouple is cold from 00:10 to 00:15.
"""

from support.build import ENGINE, TOTAL, at, rows, site_text

SHARED = '\nfields.ch4_pct = { from = "header" }'
DEVICES = {
    "header": TOTAL + "\nfields.ch4_pct = { interval_s = 900 }",
    "engine": ENGINE + SHARED + "\nfields.running = { hold_s = 5184000 }",
    "candle": 'kind = "open-flare"' + SHARED + '\nfields.flame = { of = "flare_temp_c", above = 260 }',
}
PLANT = site_text(**DEVICES)
READINGS = [
    *rows(range(120), "header", flow_nm3h=2000),
    *rows([-10, 5, *range(50, 120, 15)], "header", ch4_pct=50),
    *rows([20], "header", bad_ch4_pct=True),
    *rows([35], "header", ch4_pct=140),
    *rows(range(120), "engine", flow_nm3h=1000, power_kw=900),
    *rows([0], "engine", start_us=at("2013-02-01T08:00:00Z"), running=True),
    *rows([90], "engine", running=False),
    *rows(range(120), "candle", flow_nm3h=1000, flare_temp_c=650),
    *rows(range(10, 15), "candle", flare_temp_c=90),
]

"""The units that a logger's column may have, and how each becomes the reading's own."""

from typing import NamedTuple


class Conversion(NamedTuple):
    """reading = logged x scale + offset, plus the air's pressure if `gauge`."""

    scale: float = 1.0
    offset: float = 0.0
    gauge: bool = False


_SAME = Conversion()
_CUBIC_FOOT_M3 = 0.3048**3
_POUND_KG = 0.45359237
_CH4_MG_PER_NM3_AT_1_PPM = 0.7168

# A standard volume is at 101.325 kPa and the temperature named, so it holds less gas than one at 0 °C.
_STANDARD_C = {"0C": 0, "15C": 15, "20C": 20, "25C": 25, "60F": (60 - 32) / 1.8, "68F": 20, "70F": (70 - 32) / 1.8}


def _standard(scales: dict[str, float]) -> dict[str, Conversion]:
    return {
        f"{unit}@{name}": Conversion(scale * 273.15 / (273.15 + temp_c))
        for unit, scale in scales.items()
        for name, temp_c in _STANDARD_C.items()
    }


def _scaled(**scales: float) -> dict[str, Conversion]:
    return {unit: Conversion(scale) for unit, scale in scales.items()}


_STANDARD_FLOWS = _standard({"Sm3/h": 1, "Sm3/min": 60, "scfm": 60 * _CUBIC_FOOT_M3, "scfh": _CUBIC_FOOT_M3})
_STANDARD_VOLUMES = _standard({"Sm3": 1, "scf": _CUBIC_FOOT_M3})
_TEMPERATURE = {"C": _SAME, "F": Conversion(1 / 1.8, -32 / 1.8), "K": Conversion(1, -273.15)}
_FRACTION = {"%": _SAME, "fraction": Conversion(100), "ppm": Conversion(1e-4)}
_ABSOLUTE = _scaled(
    kPa=1, Pa=0.001, hPa=0.1, MPa=1000, mbar=0.1, bar=100, atm=101.325, psi=6.894757293168,
    inH2O=0.24908891, mmH2O=0.00980665, inHg=3.386389, mmHg=0.133322387,
)  # fmt: skip
_STATED_PRESSURE = {
    **{f"{unit}(a)": conversion for unit, conversion in _ABSOLUTE.items()},
    **{f"{unit}(g)": conversion._replace(gauge=True) for unit, conversion in _ABSOLUTE.items()},
}
_MASS = {"kg": 1, "t": 1000, "lb": _POUND_KG, "klb": 1000 * _POUND_KG}
_ENERGY = _scaled(kWh=1, Wh=0.001, MWh=1000)
_HEAT = _scaled(GJ=1, MJ=0.001, TJ=1000, kWh=0.0036, MWh=3.6, MMBtu=1.05505585262)

UNITS: dict[str, dict[str, Conversion]] = {
    # North American landfill practice refers scfm to 60 °F.
    "flow_nm3h": {"Nm3/h": _SAME, "Nm3/min": Conversion(60), "scfm": _STANDARD_FLOWS["scfm@60F"], **_STANDARD_FLOWS},
    "flow_m3h": {
        "m3/h": _SAME,
        "m3/min": Conversion(60),
        "m3/s": Conversion(3600),
        **_scaled(acfm=60 * _CUBIC_FOOT_M3),
    },
    "gas_temp_c": _TEMPERATURE,
    "gas_pressure_kpa": _ABSOLUTE | _STATED_PRESSURE,
    "ch4_pct": _FRACTION,
    "co2_pct": _FRACTION,
    "o2_pct": _FRACTION,
    "flare_temp_c": _TEMPERATURE,
    "exhaust_o2_pct": _FRACTION,
    "exhaust_ch4_ppm": {
        **_scaled(ppm=1, fraction=1e6),
        "%": Conversion(1e4),
        **dict.fromkeys(("mg/m3", "mg/Nm3"), Conversion(1 / _CH4_MG_PER_NM3_AT_1_PPM)),
    },
    "power_kw": _scaled(kW=1, W=0.001, MW=1000),
    "energy_kwh": _ENERGY,
    "heat_gj": _HEAT,
    "mass_flow_kgh": {**{f"{unit}/h": Conversion(kg) for unit, kg in _MASS.items()}, "kg/s": Conversion(3600)},
    "supply_temp_c": _TEMPERATURE,
    "supply_pressure_kpa": _STATED_PRESSURE,  # a boiler's bare "bar" is nearly always gauge
    "inlet_temp_c": _TEMPERATURE,
    "flame": {},
    "running": {},
}

# What a totaliser counts, for the fields that can come from one.
TOTAL_UNITS: dict[str, dict[str, Conversion]] = {
    "flow_nm3h": {"Nm3": _SAME, "scf": _STANDARD_VOLUMES["scf@60F"], **_STANDARD_VOLUMES},
    "flow_m3h": _scaled(m3=1, acf=_CUBIC_FOOT_M3),
    "energy_kwh": _ENERGY,
    "heat_gj": _HEAT,
    "mass_flow_kgh": _scaled(**_MASS),
}


def _spelling(unit: str) -> str:
    return unit.translate(str.maketrans("³", "3", " °º()")).replace("deg", "").replace("/hr", "/h")


def find_unit(unit: str, known: dict[str, Conversion]) -> Conversion | None:
    """Spaces, degree signs and brackets do not matter. Letter case does not either, except for mega and milli."""
    wanted = _spelling(unit)
    for name, conversion in known.items():
        spelt = _spelling(name)
        if spelt.lower() == wanted.lower() and (spelt[0] == wanted[0] or spelt[0] not in "mM" or spelt[1] == "3"):
            return conversion
    return None

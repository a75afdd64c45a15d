"""The usual heat and CO2 of common fuels.

Each range is the 95 % confidence interval of the IPCC's 2006 Guidelines, volume 2, tables 1.2 and 1.4. They could not
be checked against that text. The densities are our own, and wide.

Where an invoice gives no value, the upper end serves, as in the CDM's fossil fuel tool.
"""

from typing import Literal, NamedTuple

Unit = Literal["l", "m3", "us-gal", "kg", "t"]
Ends = tuple[float, float]

_KG = {"kg": 1.0, "t": 1000.0}
_M3 = {"l": 0.001, "m3": 1.0, "us-gal": 0.003785411784}


class UsualFuel(NamedTuple):
    gj_per_t: Ends
    tco2_per_gj: Ends
    kg_per_m3: Ends

    def gj_per_unit(self, unit: Unit) -> Ends:
        low, high = (
            gj_per_t * (_KG[unit] if unit in _KG else _M3[unit] * kg_per_m3) / 1000
            for gj_per_t, kg_per_m3 in zip(self.gj_per_t, self.kg_per_m3, strict=True)
        )
        return low, high


_PETROL = UsualFuel((42.5, 44.8), (0.0675, 0.0730), (720, 775))
_LPG = UsualFuel((44.8, 52.2), (0.0616, 0.0656), (490, 585))  # as a liquid
USUAL_FUELS = {
    "diesel": UsualFuel((41.4, 43.3), (0.0726, 0.0748), (820, 860)),
    "petrol": _PETROL,
    "gasoline": _PETROL,
    "lpg": _LPG,
    "propane": _LPG,
    "kerosene": UsualFuel((42.4, 45.2), (0.0708, 0.0737), (775, 840)),
    "fuel-oil": UsualFuel((39.8, 41.7), (0.0755, 0.0788), (900, 1010)),
    "natural-gas": UsualFuel((46.5, 50.4), (0.0543, 0.0583), (0.68, 0.85)),
}


def fuel_key(name: str) -> str:
    """`Natural gas` and `natural-gas` are one fuel, and so are `petrol` and `gasoline`."""
    key = "-".join(name.lower().replace("_", " ").split())
    return next((first for first, usual in USUAL_FUELS.items() if usual is USUAL_FUELS.get(key)), key)


def in_common_unit(amount: float, unit: Unit) -> tuple[float, str]:
    return (amount * _KG[unit], "kg") if unit in _KG else (amount * _M3[unit] * 1000, "l")

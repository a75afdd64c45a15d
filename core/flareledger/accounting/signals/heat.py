"""Heat from the steam, water or air that carries it: ET_LFG in the monitoring table of ACM0001 v11."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from flareledger.accounting.basics.terms import greatest, measured, step
from flareledger.accounting.signals import enthalpy
from flareledger.accounting.signals.stretches import HELD_H

WATER_BELOW_BOILING_K = 5  # a probe in saturated steam may read this much too low; any colder, it is not in steam

_MASS_FLOW, _SUPPLY_C, _INLET_C = map(pl.col, ("mass_flow_kgh", "supply_temp_c", "inlet_temp_c"))
_SUPPLY_KPA, _RISE = pl.col("supply_pressure_kpa"), pl.col("rise_kj_per_kg")


@dataclass(frozen=True, eq=False)
class Carrier:
    """`rise` is the enthalpy gained from inlet to supply, at a pressure. Values that do not `fit` earn nothing."""

    needs: tuple[tuple[str, ...], ...]
    rise: Callable[[pl.Expr], pl.Expr]
    fits: pl.Expr = field(default_factory=lambda: pl.lit(True))


def _steam_rise(pressure_kpa: pl.Expr) -> pl.Expr:
    return enthalpy.steam_kj_per_kg(_SUPPLY_C, pressure_kpa) - enthalpy.water_kj_per_kg(_INLET_C, pressure_kpa)


def _saturated_steam_rise(pressure_kpa: pl.Expr) -> pl.Expr:
    """Its pressure or its temperature says what it is. With both, the one that gives less counts."""
    return pl.min_horizontal(
        enthalpy.saturated_steam_kj_per_kg(kpa) - enthalpy.water_kj_per_kg(_INLET_C, kpa)
        for kpa in (pressure_kpa, enthalpy.boiling_pressure_kpa(_SUPPLY_C))
    )


def _water_rise(pressure_kpa: pl.Expr) -> pl.Expr:
    kpa = pl.max_horizontal(pressure_kpa, enthalpy.boiling_pressure_kpa(_SUPPLY_C))
    return enthalpy.water_kj_per_kg(_SUPPLY_C, kpa) - enthalpy.water_kj_per_kg(_INLET_C, kpa)


def _air_rise(_: pl.Expr) -> pl.Expr:
    return enthalpy.air_kj_per_kg(_SUPPLY_C) - enthalpy.air_kj_per_kg(_INLET_C)


_ALWAYS = (("mass_flow_kgh",), ("inlet_temp_c",))
_IS_FED_WATER = _INLET_C >= 0
_IS_STEAM = pl.coalesce(pl.col("superheat_k") >= -WATER_BELOW_BOILING_K, _SUPPLY_C >= 100, True)
_CAN_BE_LIQUID = _SUPPLY_C.is_between(0, enthalpy.BOILS_BETWEEN_C[1])

# By the device's `heat_from`.
CARRIERS = {
    "steam": Carrier((*_ALWAYS, ("supply_temp_c",), ("supply_pressure_kpa",)), _steam_rise, _IS_FED_WATER & _IS_STEAM),
    "saturated-steam": Carrier(
        (*_ALWAYS, ("supply_pressure_kpa", "supply_temp_c")),
        _saturated_steam_rise,
        _IS_FED_WATER & _IS_STEAM & (_SUPPLY_KPA.is_not_null() | _CAN_BE_LIQUID),
    ),
    "hot-water": Carrier((*_ALWAYS, ("supply_temp_c",)), _water_rise, _IS_FED_WATER & _CAN_BE_LIQUID),
    "hot-air": Carrier((*_ALWAYS, ("supply_temp_c",)), _air_rise),
}


def with_rise_as_recorded(stretches: pl.LazyFrame, carrier: Carrier) -> pl.LazyFrame:
    """Adds `rise_kj_per_kg`, `fits_carrier`, and `superheat_k`: how far the supply is above its boiling point."""
    return (
        stretches.with_columns(superheat_k=_SUPPLY_C - enthalpy.boiling_point_c(_SUPPLY_KPA))
        .with_columns(fits_carrier=carrier.fits)
        .with_columns(rise_kj_per_kg=pl.when("fits_carrier").then(carrier.rise(_SUPPLY_KPA)))
    )


def with_rise_as_controlled(stretches: pl.LazyFrame, carrier: Carrier) -> pl.LazyFrame:
    """For values that quality control has moved or left out.

    Which way a pressure errs in the project's favour depends on the steam. It was moved down, and is tried up as well.
    """
    move = pl.col("supply_pressure_kpa_move").fill_null(0)
    as_moved, moved_up = carrier.rise(_SUPPLY_KPA), carrier.rise((_SUPPLY_KPA * (1 - move) / (1 + move)).fill_nan(None))
    is_known = _RISE.is_not_null() & as_moved.is_not_null()
    return stretches.with_columns(rise_kj_per_kg=pl.when(is_known).then(pl.min_horizontal(_RISE, as_moved, moved_up)))


HAS_HEAT = (_MASS_FLOW == 0) | (_MASS_FLOW.is_not_null() & _RISE.is_not_null())

_KG = pl.when(HAS_HEAT).then(_MASS_FLOW * HELD_H)
_CARRIER_KG = measured("carrier_kg", _KG.sum(), "steam, water or air: mass flow x time, while its enthalpy was known")
_MEAN_RISE = measured(
    "enthalpy_rise_kj_per_kg",
    ((_KG * _RISE).sum() / _KG.sum()).fill_nan(0),
    "enthalpy at the supply less that at the inlet, weighted by mass; IAPWS-IF97 for steam and water",
)
HEAT_GJ = step("heat_gj", greatest(0, _CARRIER_KG * _MEAN_RISE / 1_000_000), "ACM0001 v11, ET_LFG")

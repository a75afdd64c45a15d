"""The `[landfill]` table: the inputs of the decay model."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from flareledger.site.section import NonNegative, Section, Share, Year

Climate = Literal["temperate-dry", "temperate-wet", "tropical-dry", "tropical-wet"]
WasteType = Literal["wood", "paper", "food", "textiles", "garden", "inert"]


def _check_composition(shares: dict[WasteType, float]) -> dict[WasteType, float]:
    if sum(shares.values()) > 1.005:  # published shares are rounded
        raise ValueError(f"the shares add up to {sum(shares.values()):.4g}; they may not exceed 1")
    return shares


Composition = Annotated[dict[WasteType, Share], AfterValidator(_check_composition)]


class Landfill(Section):
    climate: Climate
    mcf: Share = Field(description="Methane correction factor.")
    oxidation: Share = Field(description="The share of methane oxidised in the cover.")
    composition: Composition = Field(description="Shares of the wet weight.")
    waste_t: dict[Year, NonNegative] = Field(min_length=1, description="Wet tonnes disposed of, by year.")
    phi: Share = Field(0.9, description="Correction for the model's uncertainty.")
    ch4_fraction: Share = Field(0.5, description="F: methane's share of the gas, by volume.")
    docf: Share = Field(0.5, description="The share of degradable carbon that decomposes.")

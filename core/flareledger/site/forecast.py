"""The `[forecast]` table: the design document's plan."""

from pydantic import Field

from flareledger.site.energy import Fuel
from flareledger.site.section import Section, Yearly, YearlyShare


class Forecast(Section):
    collection_efficiency: YearlyShare = Field(description="The share of the methane generated that is captured.")
    flare_efficiency: YearlyShare
    engine_ch4_t: Yearly = 0.0
    boiler_ch4_t: Yearly = 0.0
    pipeline_ch4_t: Yearly = 0.0
    generated_mwh: Yearly | None = None
    consumed_mwh: Yearly | None = None
    heat_tj: Yearly | None = None
    fuels: list[Fuel] | None = None

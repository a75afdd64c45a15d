"""The `[baseline]` table: what would have been destroyed without the project."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from flareledger.site.energy import Fuel
from flareledger.site.section import NonNegative, Positive, Section, Share, Yearly, YearlyShare


class Historic(Section):
    """The year before the project."""

    destroyed_t: NonNegative
    generated_t: Positive


class Baseline(Section):
    adjustment_factor: YearlyShare | None = Field(None, description="AF or EAF. Unless set, 0; in AM0003, 0.2.")
    destroyed_t: Yearly | None = Field(None, description="An amount that a regulation or contract states.")
    destruction_efficiency: YearlyShare | None = Field(None, description="Of the system that would be required.")
    historic: Historic | None = None
    project_efficiency: Annotated[
        Annotated[Literal["first-year", "each-year"], Tag("[word]")] | Annotated[Share, Tag("[one]")],
        Discriminator(lambda value: "[word]" if isinstance(value, str) else "[one]"),
    ] = Field("first-year", description="When it is found, or the first year's verified figure.")
    consumed_mwh: Yearly | None = Field(
        None, description="ACM0001 v11 only. Electricity that the baseline's own gas system would have used."
    )
    fuels: list[Fuel] = Field([], description="The same for fossil fuel. Both come off what the project uses.")

    @property
    def needs_generation(self) -> bool:
        by_efficiency = self.historic is not None or self.destruction_efficiency is not None
        return by_efficiency and isinstance(self.project_efficiency, str)

    @property
    def needs_first_year(self) -> bool:
        return self.needs_generation and self.project_efficiency == "first-year"

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        self.at_most_one_of("adjustment_factor", "destroyed_t", "destruction_efficiency", "historic")
        if "project_efficiency" in self.model_fields_set and not self.historic and self.destruction_efficiency is None:
            raise ValueError("project_efficiency needs destruction_efficiency or historic; add one")
        return self

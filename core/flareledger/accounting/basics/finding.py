"""A finding: what a verifier should know beside the figures. It changes no figure."""

from pydantic import BaseModel, Field


class Finding(BaseModel):
    code: str = Field(description="Stable and dotted, for programs.")
    message: str = Field(description="For people.")
    evidence: dict[str, str | int | float | None] = {}

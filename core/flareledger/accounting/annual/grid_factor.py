"""The grid's emission factor: the Santa Rosa design document, appendix 4."""

import statistics

import polars as pl

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.terms import Named, Operand, Term, step, term
from flareledger.common.errors import InputError
from flareledger.site.energy import Grid


def combined_margin(operating_margin: Operand, build_margin: Operand, operating_weight: Operand = 0.5) -> Term:
    weight = term(operating_weight)
    return weight * operating_margin + (1 - weight) * build_margin


def grid_tco2_per_mwh(grid: Grid, period: CreditedYear) -> Named:
    """A list of published operating margins stands for its mean."""

    def mean(published: float | list[float]) -> float:
        return statistics.fmean(published) if isinstance(published, list) else published

    given = grid.operating_margin
    operating = {year: mean(each) for year, each in given.items()} if isinstance(given, dict) else mean(given)
    margin = combined_margin(
        period.factor(operating, "electricity.grid.operating_margin"),
        period.factor(grid.build_margin, "electricity.grid.build_margin"),
        period.factor(grid.operating_weight, "electricity.grid.operating_weight"),
    )
    return step("grid_tco2_per_mwh", margin, "the combined margin (Santa Rosa design document, appendix 4)")


def dispatch_margin(units: pl.DataFrame) -> float:
    """The operating margin by dispatch data analysis: each hour's factor, weighted by the project's output.

    A row is one unit at the top of the dispatch order in one hour: `time`, `project_mwh`, `unit_mwh`, `tco2_per_mwh`.
    """
    hours = units.group_by("time", maintain_order=True).agg(
        pl.col("project_mwh").max(),
        agrees=pl.col("project_mwh").n_unique() == 1,
        factor=(pl.col("unit_mwh") * pl.col("tco2_per_mwh")).sum() / pl.col("unit_mwh").sum(),
    )
    for wrong, why in (
        (~pl.col("agrees"), "different values of project_mwh"),
        (pl.col("factor").is_nan(), "no unit_mwh"),
    ):
        if len(found := hours.filter(wrong)):
            raise InputError(f"the rows of the hour {found['time'][0]!r} have {why}")
    if not (project_mwh := float(hours["project_mwh"].sum())):
        raise InputError("project_mwh is 0 in every hour, so there is nothing to weight by")
    return float((hours["project_mwh"] * hours["factor"]).sum()) / project_mwh

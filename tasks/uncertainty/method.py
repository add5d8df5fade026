"""95% intervals by Monte Carlo, beside error propagation (IPCC's approaches 2 and 1)."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from uitstoot.schemas.names import MAIN_SUBSTANCE
from uitstoot.tasks.arithmetic.emissions import RELEASED

Draws = NDArray[np.float64]
Z_95 = 1.959964


@dataclass(frozen=True)
class Term:
    name: str
    # "amount" acts on all of a source, "profile" on all but its oil, "shares" on the split over compartments.
    acts_on: str
    # Half of the 95% interval, read as 1.96 standard deviations.
    percent: float


def draw(term: Term, source: str, seed: int, shape: tuple[int, ...]) -> Draws:
    """Lognormal factors with a mean of one, so never negative. Each term has a stream of its own."""
    variance = np.log1p((term.percent / 100 / Z_95) ** 2)
    stream = np.random.default_rng([seed, zlib.crc32(f"{source} {term.name}".encode())])
    return stream.lognormal(-variance / 2, np.sqrt(variance), shape)


def draw_shares(term: Term, source: str, seed: int, shares: Draws, draws: int) -> Draws:
    """Each compartment's share varies on its own, and then the shares of a draw are scaled to add up to one."""
    varied = shares * draw(term, source, seed, (draws, len(shares)))
    return np.asarray(varied / varied.sum(axis=1, keepdims=True))


def intervals(
    emissions: pl.DataFrame, source: str, terms: Sequence[Term], seed: int, draws: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Per substance and compartment, and per substance for all that is released (a null compartment).

    Also returns each term's share of the variance. A term is drawn once, for all the rows that it acts on.
    """
    cells = (
        emissions.group_by("substance", "compartment", maintain_order=True)
        .agg(pl.sum("emission_kg"))
        .sort("substance", "compartment")
    )
    main = cells.filter(pl.col("emission_kg") > 0, substance=MAIN_SUBSTANCE[source])
    compartments, shares = (
        main["compartment"].to_list(),
        (main["emission_kg"] / main["emission_kg"].sum()).to_numpy(),
    )
    drawn = {
        term: draw_shares(term, source, seed, shares, draws)
        if term.acts_on == "shares"
        else draw(term, source, seed, (draws,))
        for term in terms
        if term.acts_on != "shares" or len(compartments) > 1
    }

    @cache
    def spread(is_main: bool, compartment: str | None) -> tuple[dict[str, object], dict[str, float]]:
        within = (
            main.select(RELEASED if compartment is None else pl.col("compartment") == compartment)
            .to_series()
            .to_numpy()
        )
        factors = {
            term: values[:, within].sum(axis=1) / shares[within].sum() if term.acts_on == "shares" else values
            for term, values in drawn.items()
            if within.any() and not (is_main and term.acts_on == "profile")
        }
        factor = np.prod([np.ones(draws), *factors.values()], axis=0)
        variances = {term.name: float(values.var()) for term, values in factors.items() if values.var() > 1e-20}
        propagated = [term.percent for term in factors if compartment or term.acts_on != "shares"]
        low, high = np.quantile(factor, [0.025, 0.975])
        summary: dict[str, object] = {
            "low": float(low),
            "high": float(high),
            "monte_carlo_percent": float(100 * Z_95 * factor.std()),
            "propagation_percent": float(np.linalg.norm(propagated)),
            "largest_term": max(variances, key=lambda name: variances[name], default=None),
        }
        return summary, {name: variance / sum(variances.values()) for name, variance in variances.items()}

    released = cells.filter(RELEASED).group_by("substance", maintain_order=True).agg(pl.sum("emission_kg"))
    rows, contributions = [], []
    for row in pl.concat([cells, released], how="diagonal").iter_rows(named=True):
        summary, variance_shares = spread(row["substance"] == MAIN_SUBSTANCE[source], row["compartment"])
        rows.append(row | summary)
        if row["compartment"]:
            contributions += [(source, row["substance"], row["compartment"], *pair) for pair in variance_shares.items()]
    table = pl.DataFrame(rows, schema_overrides={"largest_term": pl.String, "compartment": pl.String}).select(
        pl.lit(source).alias("source"),
        "substance",
        "compartment",
        "emission_kg",
        (pl.col("low", "high") * pl.col("emission_kg")).name.suffix("_kg"),
        "monte_carlo_percent",
        "propagation_percent",
        "largest_term",
    )
    schema = dict.fromkeys(("source", "substance", "compartment", "term"), pl.String) | {"variance_share": pl.Float64}
    return table, pl.DataFrame(contributions, schema=schema, orient="row")

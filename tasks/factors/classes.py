"""Section 3.1 and appendix 2: from vehicle types to light, medium, heavy and bus."""

import polars as pl

from uitstoot.schemas.vocabulary import WEAR_PROCESSES
from uitstoot.tasks.factors.parameters import FOLLOWS_VOC, FactorParameters


def _in_classes(rows: pl.DataFrame, method: FactorParameters) -> pl.DataFrame:
    """A lorry's row becomes one per weight class. A bus's stands in two classes."""
    return (
        rows.join(method.classes, on="vehicle_type", maintain_order="left_right")
        .join(
            method.lorry_classes.select("lorry_class", "km_share", "tyres"),
            on="lorry_class",
            how="left",
            validate="m:1",
            maintain_order="left",
        )
        .with_columns(pl.col("km_mln") * pl.col("km_share").fill_null(1))
    )


def weigh_into_classes(factors: pl.DataFrame, cells: pl.DataFrame, method: FactorParameters) -> pl.DataFrame:
    """The mean by kilometres, per class, road type, substance and process."""
    km = _in_classes(cells, method).group_by("vehicle_class", "road_type").agg(class_km_mln=pl.sum("km_mln"))
    lorry_ratio = (
        pl.when(pl.col("process").is_in(WEAR_PROCESSES))
        .then(pl.col("tyres") / method.constants.mean_lorry_tyres)
        .when(pl.col("process") == "combustion")
        .then("ratio")
    ).fill_null(1)
    emitted = (
        _in_classes(factors, method)
        .with_columns(follows=pl.col("substance").replace(FOLLOWS_VOC))
        .join(
            method.lorry_ratios.rename({"substance": "follows"}),
            on=["lorry_class", "follows"],
            how="left",
            validate="m:1",
            maintain_order="left",
        )
        .group_by("vehicle_class", "road_type", "substance", "process")
        .agg(emitted=(pl.col("factor_g_km") * lorry_ratio * pl.col("km_mln")).sum())
    )
    # Where nothing evaporates, or all drive electric, the factor is a true zero.
    kinds = emitted.select("vehicle_class", "substance", "process").unique()
    return (
        km.join(kinds, on="vehicle_class")
        .join(emitted, on=["vehicle_class", "road_type", "substance", "process"], how="left", validate="1:1")
        .select(
            "vehicle_class",
            "road_type",
            "substance",
            "process",
            factor_g_km=pl.col("emitted").fill_null(0) / pl.col("class_km_mln"),
        )
        .sort(pl.all())
    )

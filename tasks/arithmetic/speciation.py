"""From oil to the substances in it. Leakage and spills share this."""

import polars as pl


def with_groups(profile: pl.DataFrame, groups: pl.DataFrame, oil: str) -> pl.DataFrame:
    """A profile (`substance`, `content_kg_kg`) with the oil itself, and each group as the sum of its members."""
    members = groups.select("group", "substance").join(profile, on="substance", validate="m:1")
    sums = members.sort("group", "substance").group_by("group", maintain_order=True).agg(pl.sum("content_kg_kg"))
    whole = pl.DataFrame({"substance": [oil], "content_kg_kg": [1.0]})
    return pl.concat([whole, profile.select(whole.columns), sums.rename({"group": "substance"})])


def speciate(oil: pl.DataFrame, profile: pl.DataFrame) -> pl.DataFrame:
    """Each row's `oil_kg` becomes a row per substance, with its `emission_kg`."""
    return (
        oil.join(profile, how="cross", maintain_order="left_right")
        .with_columns(emission_kg=pl.col("oil_kg") * pl.col("content_kg_kg"))
        .drop("oil_kg", "content_kg_kg")
    )

"""The settings of a run: the command line's options and the flows' parameters."""

from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from uitstoot.schemas.names import INPUTS


class ReadOptions(BaseModel):
    """What a file may leave open."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    date_order: Literal["detect", "day-first", "month-first"] = Field(
        default="detect", description="How to read 01/02/2011 where a column's own dates do not tell."
    )
    decimal: Literal["detect", "point", "comma"] = Field(
        default="detect", description="The decimal mark, where a column's own numbers do not tell."
    )
    columns: dict[str, str] = Field(
        default={}, description="Headers that are not recognised, by the name of the column they stand for."
    )


class Settings(ReadOptions):
    data: Path = Field(default=Path("data/inputs"), description="The folder with the inputs.")
    outputs: Path = Field(default=Path("outputs"), description="The folder for the results.")
    inputs: dict[str, Path] = Field(default={}, description="Inputs that lie elsewhere: a path by name.")
    parameters: Path | None = Field(
        default=None, description="A folder whose files replace the parameter files of the same name."
    )
    edition: Literal["2016", "2008"] = Field(default="2016", description="The edition of the leakage fact sheet.")
    porous_asphalt: Literal["as-applied", "as-printed"] = Field(
        default="as-applied", description="The 2016 edition's factors: those its results used, or those it prints."
    )
    age_mix: Literal["auto", "register", "2006"] = Field(
        default="auto", description="Leakage's age mix without traffic_by_age. auto: the register, with own traffic."
    )
    spill_profile: Literal["from-products", "published"] = Field(
        default="from-products", description="Derive the PAH profile where spills name a product, or keep table 3."
    )
    imputation: Literal["published", "fitted"] = Field(
        default="published", description="Missing CO₂ norms: the study's lines, or lines fitted on the register."
    )
    raise_to_totals: bool = Field(default=False, description="Weight the cars to meet the mileage table's totals.")
    readings_until: date | None = Field(
        default=None, description="The day on which the odometer extract was taken. By default its dates decide."
    )
    max_rejected: float = Field(default=0.05, ge=0, le=1, description="The share of an input that may be rejected.")
    max_change: float = Field(default=0.1, ge=0, description="Warn when a total moves this share in one year.")
    force: bool = Field(default=False, description="Run a flow even if nothing has changed.")
    keep: int = Field(default=5, ge=0, description="How many earlier results to keep per year and flow.")
    store_gb: float = Field(default=20, ge=0, description="The most disk space for parsed extracts. 0 keeps none.")
    buckets: int | None = Field(
        default=None, ge=1, le=4096, description="Split the fleet in this many parts. By default its size decides."
    )
    dask: str | None = Field(default=None, description="The address of a Dask scheduler that shares the files.")
    demo: bool = Field(default=False, description="Mark the results as the demo's, and replace no others.")

    @field_validator("edition", "age_mix", mode="before")
    @classmethod
    def _year_as_text(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    @field_validator("inputs")
    @classmethod
    def _known_inputs(cls, inputs: dict[str, Path]) -> dict[str, Path]:
        for name in inputs:
            if name not in INPUTS:
                raise ValueError(f"there is no input {name!r}; choose from {', '.join(INPUTS)}")
        return inputs

    def absolute(self) -> "Settings":
        """The same settings for a process with another working folder."""
        paths = {
            "data": self.data.expanduser().absolute(),
            "outputs": self.outputs.expanduser().absolute(),
            "inputs": {name: path.expanduser().absolute() for name, path in self.inputs.items()},
            "parameters": self.parameters and self.parameters.expanduser().absolute(),
        }
        return self.model_copy(update=paths)

    def read_options(self) -> ReadOptions:
        return ReadOptions(date_order=self.date_order, decimal=self.decimal, columns=self.columns)

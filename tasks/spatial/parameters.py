"""What the allocation takes for the whole country."""

from dataclasses import dataclass

from uitstoot.schemas.parameter_set import Parameters

FILE = "spatial_constants"


@dataclass(frozen=True)
class Country:
    municipalities: float
    corop_regions: float
    provinces: float
    postcode_areas: float
    area_km2: float
    inhabitants_from: float
    cars_from: float
    whole_from_share: float
    sparse_from_share: float
    fewest_regions: float

    @classmethod
    def of(cls, parameters: Parameters) -> "Country":
        return parameters.constants(FILE, cls)

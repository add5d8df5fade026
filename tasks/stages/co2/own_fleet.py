"""What a result says of cars that are not the country's: their own CO₂, and who was left out or filled in."""

from collections import Counter

from uitstoot.schemas.figures import amount, counted
from uitstoot.schemas.result import Result
from uitstoot.schemas.vocabulary import VEHICLE_TYPES, VEHICLE_WORDS


def describe_own_fleet(result: Result, tally: Counter[str]) -> None:
    summary = result.tables["summary"]
    own_kg, in_nl_kg = (float(summary.filter(territory=name)["co2_kg"].sum()) for name in ("dutch_total", "all_in_nl"))
    in_register = Counter({kind: tally[f"listed_{kind}"] for kind in VEHICLE_TYPES})
    left_out = in_register - Counter(passenger_car=tally["cars"])
    filled_in = {name: tally[f"filled_{name}"] for name in ("km", "part_of_km", "norm")}
    result.figures["own_fleet"] = {"co2_kg": own_kg, "left_out": dict(left_out), "filled_in": filled_in}
    result.assume(
        "own_fleet",
        f"The headline of {amount(own_kg, 'kg')} is what these cars emitted, at home and abroad. emissions.parquet and "
        f"the series go by territory, with the shares of the whole country, and have {amount(in_nl_kg, 'kg')}.",
    )
    if filled_in["km"]:
        result.headline("  with kilometres filled in", filled_in["km"], "")
    if filled_in["part_of_km"]:
        result.headline("  with part of the year filled in", filled_in["part_of_km"], "")
    if filled_in["norm"]:
        result.headline("  with a norm filled in", filled_in["norm"], "")
    if left_out:
        result.headline("vehicles left out", left_out.total(), "")
        for kind, number in left_out.items():
            result.headline(f"  {VEHICLE_WORDS[kind]}", number, "")
        kinds = ", ".join(f"{VEHICLE_WORDS[kind]} ({number:,})" for kind, number in left_out.items())
        result.assume(
            "vehicles_left_out",
            f"{counted(left_out.total(), 'vehicle')} left out: {kinds}. Only passenger cars count that were in use in "
            "the year, and have a fuel and kilometres.",
        )

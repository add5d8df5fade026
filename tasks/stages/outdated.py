"""An input that lacks the year may serve with another year's figures. From far off, that needs a look."""

from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result

FILE = "outdated_inputs"


def say_carried(said: Result, parameters: Parameters, name: str, years_apart: int, text: str) -> None:
    limits = parameters.require(FILE, parameters[FILE], "input", [name]).filter(input=name)
    if years_apart > limits["warn_after_years"].item():
        said.warn("distant_year_used", f"{text} That is {years_apart} years off, so give figures of the year itself.")
    else:
        said.assume("other_year_used", text)

"""The command line's options. Those of a run are made from `Settings`, so that each is defined once."""

import argparse
import shlex
from collections.abc import Iterable
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError

from uitstoot.flows.runtime.settings_file import NAME, SettingsFile, settings_in
from uitstoot.schemas.figures import years_of_span
from uitstoot.schemas.names import FLOWS
from uitstoot.schemas.settings import READ_SETTINGS, Fetch, Latest, Settings, first_fault

READING = READ_SETTINGS
RUNNING = tuple(name for name in Settings.model_fields if name not in (*READING, "demo")) + READING
DECIDING = tuple(name for name in RUNNING if name not in ("force", "keep", "store_gb", "buckets", "dask"))
IN_FILE_ONLY = ("series", "read")
PAIRS = {"inputs": ("--input", "NAME=PATH"), "columns": ("--column", "NAME=HEADER")}
METAVARS = {
    **dict.fromkeys(("data", "outputs", "parameters"), "DIR"),
    **dict.fromkeys(("max_rejected", "max_change"), "FRACTION"),
    "dask": "ADDRESS",
    "layer": "NAME",
    "readings_until": "DATE",
}


class WrongCallError(Exception):
    """The command line itself is wrong."""


def years(text: str) -> list[int]:
    try:
        return years_of_span(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def year(text: str) -> int:
    first, *more = years(text)
    if more:
        raise argparse.ArgumentTypeError(f"give one year, not {text}")
    return first


def whole_number(least: int, most: int) -> Any:
    def number(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text} is not from {least:,} to {most:,}")
        return int(text)

    return number


def _pair(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} needs a name, an = and a value")
    return name, value


def flag(name: str) -> str:
    return PAIRS[name][0] if name in PAIRS else f"--{name.replace('_', '-')}"


def add_years(parser: argparse.ArgumentParser, *, optional: bool = False) -> None:
    how_many = "*" if optional else "+"
    parser.add_argument("years", metavar="YEAR", type=years, nargs=how_many, help="such as 2011 or 2005-2014")


def years_from(args: argparse.Namespace) -> list[int]:
    return sorted({year for span in args.years for year in span})


def add_over_file(parser: argparse.ArgumentParser, name: str, **how: Any) -> None:
    """An option that overrules the same name in the settings file. A command takes no other names from there."""
    parser.add_argument(flag(name), dest=name, default=argparse.SUPPRESS, **how)
    _takes(parser, name)


def _takes(parser: argparse.ArgumentParser, name: str) -> None:
    parser.set_defaults(takes=(*(parser.get_default("takes") or ()), name))


def as_only(flows: Iterable[str] = FLOWS) -> dict[str, Any]:
    does = f"Only this flow: {', '.join(flows)}. Repeatable."
    return {"metavar": "FLOW", "action": "append", "choices": flows, "help": does}


def description_of(parameter: object) -> str:
    return str(get_args(parameter)[1].description)


def add_what_to_run(parser: argparse.ArgumentParser) -> None:
    add_over_file(parser, "only", **as_only())
    for name, parameter in (("fetch", Fetch), ("latest", Latest)):
        add_over_file(parser, name, action=argparse.BooleanOptionalAction, help=description_of(parameter))


def add_settings(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    for name in names:
        if name in IN_FILE_ONLY:
            _takes(parser, name)
            continue
        field = Settings.model_fields[name]
        options: dict[str, Any] = {"help": field.description}
        if name in PAIRS:
            options |= {"action": "append", "type": _pair, "metavar": PAIRS[name][1]}
        elif field.annotation is bool:
            options["action"] = argparse.BooleanOptionalAction
        elif get_origin(field.annotation) is Literal:
            options["choices"] = get_args(field.annotation)
        else:
            options["metavar"] = METAVARS.get(name, "N")
        if field.default:
            options["help"] += f" Default: {'on' if field.default is True else field.default}."
        add_over_file(parser, name, **options)


def settings_from(args: argparse.Namespace) -> Settings:
    """Also completes `args` from the settings file, and notes in it what was `given`, and what came `from_file`."""
    filed = settings_in(args.config)
    given = {name: getattr(args, name) for name in args.takes if hasattr(args, name)}
    args.given = dict(given)
    args.from_file = {name: filed[name] for name in args.takes if name in filed and name not in given}
    for name in PAIRS.keys() & given.keys():
        if len(dict(given[name])) < len(set(given[name])):
            raise WrongCallError(f"{flag(name)} gives one name two values")
        given[name] = dict(given[name])
        if rest := {key: value for key, value in filed.get(name, {}).items() if key not in given[name]}:
            given[name], args.from_file[name] = given[name] | rest, rest
    if "latest" in args.takes:
        _choose_years(args, filed, latest=given.get("latest", False))
    chosen = args.from_file | given
    for name in set(args.takes) - Settings.model_fields.keys():
        setattr(args, name, chosen.get(name, SettingsFile.model_fields[name].default))
    try:
        return Settings(**{name: value for name, value in chosen.items() if name in Settings.model_fields})
    except ValidationError as error:
        name, problem = first_fault(error)
        raise WrongCallError(f"{flag(name)}: {problem}") from None


def _choose_years(args: argparse.Namespace, filed: dict[str, Any], *, latest: bool) -> None:
    """A YEAR or --latest overrules both `years` and `latest` in the file."""
    if not (args.years or latest) and filed.get("years"):
        args.years, args.from_file["years"] = [filed["years"]], filed["years"]
    if args.years:
        args.from_file.pop("latest", None)


def file_in_words(args: argparse.Namespace) -> list[str]:
    """A line that names what the settings file decided, if anything."""
    shown = {
        name: ", ".join(map(str, value)) if isinstance(value, list | dict) else str(value)
        for name, value in args.from_file.items()
    }
    pairs = "; ".join(f"{name} = {text.lower() if text in ('True', 'False') else text}" for name, text in shown.items())
    return [f"From {args.config or NAME}: {pairs}."] * bool(pairs)


def given_again(args: argparse.Namespace) -> str:
    """The call's own settings, for a command that the user can paste."""
    words = ["--config", str(args.config)] * bool(args.config)
    for name, value in args.given.items():
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
            continue
        for one in value if isinstance(value, list) else [value]:
            words += [flag(name), "=".join(one) if name in PAIRS else one]
    return shlex.join(words)

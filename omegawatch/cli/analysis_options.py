"""The options of an analysis, and their meaning as configuration keys."""

import csv
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from omegawatch.cli.options import given
from omegawatch.errors import InputError


def _analysis(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Analysis")


def _known(text: str, metavar: str, *names: str) -> Any:
    panel = "What you know (each can be repeated)"
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


@dataclass(frozen=True)
class Analysing:
    tau_max: Annotated[str | None, _analysis("Longest lag (default 3), or auto.", "N")] = None
    tau_min: Annotated[
        int | None, _analysis("0 also finds links within one step (default 1).", "N")
    ] = None
    omega_max: Annotated[int | None, _analysis("Longest period (default 12).", "N")] = None
    rule: Annotated[
        str | None, _analysis("evidence (default), turning_point or sparsest.", "R")
    ] = None
    test: Annotated[
        str | None,
        _analysis("parcorr (default), robust_parcorr, gsquared, cmisymb, cmiknn or gpdc.", "T"),
    ] = None
    alpha: Annotated[float | None, _analysis("Level of a link (default 0.01).", "A")] = None
    pc_alpha: Annotated[
        str | None, _analysis("Level of PCMCI's first stage (default 0.2), or auto.", "A")
    ] = None
    fdr: Annotated[
        bool | None, _analysis("Adjust the p-values of the published rules' superset.")
    ] = None
    engine: Annotated[str | None, _analysis("auto (default) or tigramite.", "E")] = None
    bootstrap: Annotated[int | None, _analysis("Draws that show what recurs.", "N")] = None
    seed: Annotated[int | None, _analysis("Seed of anything random (default 0).", "N")] = None
    window: Annotated[int | None, _analysis("Analyse only the latest months.", "MONTHS")] = None
    anomalies: Annotated[bool | None, _analysis("Take anomalies first (default).")] = None
    detrend: Annotated[bool | None, _analysis("Remove a linear trend (default).")] = None
    standardize: Annotated[bool | None, _analysis("Scale each calendar month.")] = None
    base_period: Annotated[
        str | None, _analysis("Years of the monthly means, as 1991-2020.", "YEARS")
    ] = None
    transform: Annotated[
        list[str] | None, _analysis("First take a series' log, log1p or sqrt.", "NAME=KIND")
    ] = None
    forbid: Annotated[list[str] | None, _known("A link that cannot be.", "FROM,TO[,LAG]")] = None
    require: Annotated[list[str] | None, _known("A link that must be.", "FROM,TO,LAG")] = None
    direction: Annotated[
        list[str] | None, _known("Which way a link within one step runs.", "FROM,TO")
    ] = None
    exogenous: Annotated[
        list[str] | None, _known("An outside driver: no other series drives it.", "NAME")
    ] = None
    targets: Annotated[
        list[str] | None, _known("Analyse only this series' mechanism.", "NAME", "--target")
    ] = None

    def overrides(self) -> dict[str, Any]:
        discovery = given(**vars(self))
        if self.pc_alpha:
            discovery["pc_alpha"] = _number_or_text(self.pc_alpha)
        if self.tau_max:
            discovery["tau_max"] = _whole_or_text(self.tau_max)
        for key in discovery.keys() & {"forbid", "require", "direction"}:
            discovery[key] = [_link(key, text) for text in discovery[key]]
        anomalies = given(
            enabled=discovery.pop("anomalies", None),
            detrend=discovery.pop("detrend", None),
            standardize=discovery.pop("standardize", None),
            base_period=_years(discovery.pop("base_period", None)),
            transform=dict(map(_transform, discovery.pop("transform", ()))) or None,
        )
        window = given(window=discovery.pop("window", None))
        return window | {"discovery": discovery, "anomalies": anomalies}


@dataclass(frozen=True)
class Stepping:
    """For a single discovery only: products are monthly."""

    step: Annotated[
        str | None,
        _analysis("Average to hour, day, week, quarter, season, year, 30min, 6h…", "STEP"),
    ] = None
    periods: Annotated[
        list[int] | None, _analysis("A further period to test, in steps.", "N", "--period")
    ] = None
    timezone: Annotated[
        str | None, _analysis("The clock of the phases; times without one are UTC.", "ZONE")
    ] = None
    months: Annotated[str | None, _analysis("Only these are targets, as in DJF.", "MONTHS")] = None

    def overrides(self) -> dict[str, Any]:
        """Keys of `DiscoverySettings`."""
        return given(**vars(self))


def _link(key: str, text: str) -> list[str | int]:
    """Written as a line of CSV, so that quotes protect a comma in a name."""
    parts = [
        part.strip() for part in next(csv.reader([text.replace("\n", " ")], skipinitialspace=True))
    ]
    if len(parts) not in (2, 3):
        raise InputError(f"--{key} {text!r} is not a link; write it as CAUSE,TARGET or add ,LAG")
    return [*parts[:2], *map(_whole_or_text, parts[2:])]


def _transform(text: str) -> tuple[str, str]:
    name, _, kind = text.rpartition("=")
    if not name:
        raise InputError(f"--transform {text!r} names no series; write it as rain=sqrt")
    return name, kind


def _whole_or_text(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _years(text: str | None) -> list[int] | None:
    if text is None:
        return None
    first, _, last = text.replace("–", "-").partition("-")
    if not (first.isdecimal() and last.isdecimal()):
        raise InputError(f"--base-period {text!r} is not two years; write it as 1991-2020")
    return [int(first), int(last)]

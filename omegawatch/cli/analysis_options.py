"""The options of an analysis, and their meaning as configuration keys."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from omegawatch.cli.options import given
from omegawatch.errors import InputError


def _analysis(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Analysis")


@dataclass(frozen=True)
class Analysing:
    tau_max: Annotated[int | None, _analysis("Longest lag (default 3).", "N")] = None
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
    fdr: Annotated[bool | None, _analysis("Adjust the superset's p-values.")] = None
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

    def overrides(self) -> dict[str, Any]:
        discovery = given(**vars(self))
        if self.pc_alpha:
            discovery["pc_alpha"] = _number_or_text(self.pc_alpha)
        anomalies = given(
            enabled=discovery.pop("anomalies", None),
            detrend=discovery.pop("detrend", None),
            standardize=discovery.pop("standardize", None),
            base_period=_years(discovery.pop("base_period", None)),
            transform=dict(map(_transform, discovery.pop("transform", ()))) or None,
        )
        window = given(window=discovery.pop("window", None))
        return window | {"discovery": discovery, "anomalies": anomalies}


def _transform(text: str) -> tuple[str, str]:
    name, _, kind = text.rpartition("=")
    if not name:
        raise InputError(f"--transform {text!r} names no series; write it as rain=sqrt")
    return name, kind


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

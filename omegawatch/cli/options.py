"""The options that several commands share, and their meaning as configuration keys."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from omegawatch.errors import InputError

if TYPE_CHECKING:
    from omegawatch.request import Request


def _reading(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading files")


def _analysis(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Analysis")


Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Tables or grids.")]
HomeOption = Annotated[
    str | None,
    typer.Option(
        metavar="DIR", envvar="OMEGAWATCH_HOME", help="Where state lives (default ./.omegawatch)."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
ProductOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The product (default: the one run last).")
]
DEFAULT_CONFIG = Path("omegawatch.toml")


@dataclass(frozen=True)
class Reading:
    variable: Annotated[list[str] | None, _reading("A series to take; repeatable.", "V")] = None
    box: Annotated[str | None, _reading("Average a grid over this box.", "S,N,W,E")] = None
    level: Annotated[float | None, _reading("The vertical level.", "L")] = None
    member: Annotated[str | None, _reading("An ensemble member, or mean.", "M")] = None
    units: Annotated[str | None, _reading("Declare these units, or convert to them.", "U")] = None
    encoding: Annotated[str | None, _reading("A table's text encoding.", "NAME")] = None
    separator: Annotated[str | None, _reading("A table's column separator.", "CHAR")] = None
    decimal: Annotated[str | None, _reading("A table's decimal mark.", "CHAR")] = None
    date_order: Annotated[str | None, _reading("dmy, mdy or ymd.", "ORDER")] = None
    missing: Annotated[list[str] | None, _reading("Marks a gap; repeatable.", "VALUE")] = None
    sheet: Annotated[str | None, _reading("A workbook's sheet.", "NAME")] = None

    def source(self, files: list[str]) -> dict[str, Any]:
        """The `[[source]]` table that reads `files` in this way."""
        from omegawatch.climate.selection import Selection
        from omegawatch.climate.tables.options import TableOptions

        table = _given(**vars(self))
        selection: dict[str, Any] = {
            k: table.pop(k) for k in ("box", "level", "member", "units") if k in table
        }
        try:
            Selection.parse(selection)
            TableOptions.parse({key: table[key] for key in table.keys() - {"variable"}})
        except InputError as error:
            raise InputError(re.sub(r"(?m)^(\w+)", lambda key: _flag(key[1]), str(error))) from None
        series = [selection | {"variable": name} for name in table.pop("variable", [])]
        series = series or ([selection] if selection else [])
        return {"kind": "files", "paths": files, "series": series, **table}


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

    def overrides(self) -> dict[str, Any]:
        discovery = _given(**vars(self))
        if self.pc_alpha:
            discovery["pc_alpha"] = _number_or_text(self.pc_alpha)
        anomalies = _given(
            enabled=discovery.pop("anomalies", None),
            detrend=discovery.pop("detrend", None),
            standardize=discovery.pop("standardize", None),
            base_period=_years(discovery.pop("base_period", None)),
        )
        window = _given(window=discovery.pop("window", None))
        return window | {"discovery": discovery, "anomalies": anomalies}


@dataclass(frozen=True)
class Choosing:
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE...]", help="Tables of series.")
    ] = None
    config: Annotated[
        list[Path] | None,
        typer.Option(metavar="F", help="A product's TOML file; repeat it for several products."),
    ] = None
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help="sample, ncep-r1, era5 or core.")
    ] = None
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="Name the product.")] = None

    def requests(self, reading: Reading, analysing: Analysing) -> "list[Request]":
        """One for each product; each is known to load."""
        from omegawatch.request import Request
        from omegawatch.sources.addresses import is_address

        overrides = analysing.overrides() | _given(name=self.name)
        configs = self.config or []
        if self.files:
            if self.preset:
                raise InputError("give files or --preset, not both")
            paths = [one if is_address(one) else str(Path(one).absolute()) for one in self.files]
            overrides["source"] = [reading.source(paths)]
            if not configs:
                overrides.setdefault("name", product_name(self.files))
        elif options := _given(**vars(reading)):
            flag = _flag(next(iter(options)))
            raise InputError(f"{flag} describes files on the command line, and none were given")
        elif not configs and not self.preset and DEFAULT_CONFIG.exists():
            configs = [DEFAULT_CONFIG]
        requests = [
            Request(config=str(path.absolute()), preset=self.preset, overrides=overrides)
            for path in configs
        ] or [Request(preset=self.preset, overrides=overrides)]
        names = [request.load().name for request in requests]
        if len(set(names)) < len(names):
            raise InputError(f"each product needs a name of its own, not {', '.join(names)}")
        return requests


def product_name(files: list[str]) -> str:
    stem = Path(files[0].partition("?")[0]).stem
    return "".join(filter(str.isprintable, stem)).strip(" *?")[:200] or "series"


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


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

"""The options that say how files are read, and the source that they describe."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from omegawatch.cli.options import flag, given
from omegawatch.errors import InputError


def _reading(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading files")


@dataclass(frozen=True)
class Reading:
    variable: Annotated[list[str] | None, _reading("A series to take; repeatable.", "V")] = None
    box: Annotated[str | None, _reading("Average a grid over this box.", "S,N,W,E")] = None
    level: Annotated[float | None, _reading("The vertical level.", "L")] = None
    member: Annotated[
        str | None, _reading("An ensemble member, mean, or all to pool them.", "M")
    ] = None
    units: Annotated[str | None, _reading("Declare these units, or convert to them.", "U")] = None
    stamps: Annotated[
        str | None, _reading("end: a time stamp on the 1st closes the month before.", "start|end")
    ] = None
    encoding: Annotated[str | None, _reading("A table's text encoding.", "NAME")] = None
    separator: Annotated[str | None, _reading("A table's column separator.", "CHAR")] = None
    decimal: Annotated[str | None, _reading("A table's decimal mark.", "CHAR")] = None
    date_order: Annotated[str | None, _reading("dmy, mdy or ymd.", "ORDER")] = None
    missing: Annotated[list[str] | None, _reading("Marks a gap; repeatable.", "VALUE")] = None
    sheet: Annotated[str | None, _reading("A workbook's sheet.", "NAME")] = None

    def source(self, files: list[str]) -> dict[str, Any]:
        """The `[[source]]` table that reads `files` in this way."""
        from omegawatch.readers.selection import Selection
        from omegawatch.readers.tables.options import TableOptions

        table = given(**vars(self))
        selection: dict[str, Any] = {
            k: table.pop(k) for k in ("box", "level", "member", "units", "stamps") if k in table
        }
        try:
            Selection.parse(selection)
            TableOptions.parse({key: table[key] for key in table.keys() - {"variable"}})
        except InputError as error:
            raise InputError(re.sub(r"(?m)^(\w+)", lambda key: flag(key[1]), str(error))) from None
        series = [selection | {"variable": name} for name in table.pop("variable", [])]
        series = series or ([selection] if selection else [])
        return {"kind": "files", "paths": files, "series": series, **table}

"""The single options that several commands share."""

from typing import Annotated, Any

import typer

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


def option(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}

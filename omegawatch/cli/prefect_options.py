"""The option that forces the embedded Prefect server, and the line that says which is used."""

from typing import TYPE_CHECKING, Annotated

import typer

from omegawatch.cli.console import err, say, show_warnings

if TYPE_CHECKING:
    from omegawatch.runtime.prefect_choice import Server

EmbeddedOption = Annotated[
    bool,
    typer.Option(
        "--embedded",
        help="Use the embedded Prefect server, whatever Prefect's settings say "
        "(or set OMEGAWATCH_PREFECT=embedded).",
    ),
]


def show_server(server: "Server") -> None:
    show_warnings([server.warning] if server.warning else [])
    say(f"Prefect: {server.description}", "dim", err)

"""Results go to stdout; progress, warnings and errors to stderr."""

import json
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from omegawatch.errors import InputError, OmegawatchError, describe_error, memory_shortage
from omegawatch.progress import PROGRESS_LOG, Progress, ProgressDisplay
from omegawatch.report import tables

_PIPED_WIDTH = 160

out = Console(highlight=False, width=None if sys.stdout.isatty() else _PIPED_WIDTH)
err = Console(highlight=False, stderr=True)


def plain(text: str, style: str = "") -> Text:
    """Users' text: no markup, and no control character that a terminal would obey."""
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in text), style)


def say(text: str, style: str = "", console: Console = out) -> None:
    console.print(plain(text, style), soft_wrap=True)


def number_column(header: str) -> Column:
    return Column(header, justify="right", no_wrap=True)


def text_table(*columns: str | Column) -> Table:
    folded = [Column(one, overflow="fold") if isinstance(one, str) else one for one in columns]
    return Table(*folded, box=box.HORIZONTALS, pad_edge=False, collapse_padding=True)


def show_table(table: tables.Table, *, prose: bool = False) -> None:
    headings, rows = table.filled()
    # A figure with its interval is not broken over lines.
    whole = [
        not prose and any("[" in cell for cell in column) for column in zip(*rows, strict=True)
    ]
    columns = zip(headings, whole, strict=True)
    laid_out = text_table(
        *(Column(plain(one), overflow="fold", no_wrap=own) for one, own in columns)
    )
    for row in rows:
        laid_out.add_row(*map(plain, row))
    out.print(laid_out)


def show_json(content: Any) -> None:
    print(json.dumps(content, indent=1, allow_nan=False))


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        err.print(Text("Warning: ", "yellow").append(plain(warning, "default")), soft_wrap=True)


def show_error(error: BaseException, about: str = "") -> None:
    from omegawatch.sources.addresses import redact

    message = redact(describe_error(error))
    if not (isinstance(error, OmegawatchError | OSError) or memory_shortage(error)):
        message += "\nThis is a fault in omegawatch; OMEGAWATCH_DEBUG=1 shows where."
    label = Text("Error: ", "bold red")
    err.print(
        Text.assemble(label, plain(f"{about}: {message}" if about else message)), soft_wrap=True
    )
    if isinstance(error, OmegawatchError | OSError):
        show_warnings(getattr(error, "__notes__", ()))


def exit_status(error: BaseException) -> int:
    return 2 if isinstance(error, InputError) else 1


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Shows our own progress, and that which flows log."""
    with ProgressDisplay(at_once=err.is_terminal, console=err) as display:
        listener = _Listener(display)
        PROGRESS_LOG.setLevel(logging.DEBUG)
        PROGRESS_LOG.propagate = False
        PROGRESS_LOG.addHandler(listener)
        try:
            yield display
        finally:
            PROGRESS_LOG.removeHandler(listener)


class _Listener(logging.Handler):
    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self._progress = progress

    def emit(self, record: logging.LogRecord) -> None:
        self._progress(str(record.msg), vars(record)["done"], vars(record)["total"])

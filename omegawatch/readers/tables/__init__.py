"""Monthly series from tables, as providers publish them and as people save them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from omegawatch.readers.tables.reader import read_table
    from omegawatch.readers.tables.writing import write_table

__all__ = ["read_table", "write_table"]

_MODULES = {"read_table": "reader", "write_table": "writing"}


def __getattr__(name: str) -> Any:
    # Imported on first use: every command loads the options, and few need the reader.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

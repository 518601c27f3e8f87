"""How a result shows itself, without importing the layer above it that knows how.

`report/` registers each kind of result's forms. It is loaded when the first one is asked for, so
that an analysis does not pay for it.
"""

import importlib
from collections.abc import Callable
from os import PathLike
from typing import Any, Protocol

_forms: dict[tuple[type, str], Callable[..., Any]] = {}
_modules: dict[str, str] = {}


def register(kind: type, **forms: Callable[..., Any]) -> None:
    _forms.update({(kind, name): form for name, form in forms.items()})


def register_on_demand(package: str, module: str) -> None:
    """Importing `module` registers the forms of the results of `package`."""
    _modules[package] = module


class Figure(Protocol):
    """Shows itself in a notebook."""

    def save(self, path: str | PathLike[str]) -> None:
        """As SVG."""


class Shown:
    """Has a text form and a notebook form."""

    def __repr__(self) -> str:
        return str(self._form("text"))

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return str(self._form("html"))

    def _form(self, name: str, *arguments: object) -> Any:
        kinds = type(self).__mro__
        for package, module in _modules.items():
            if any(kind.__module__.startswith(package) for kind in kinds):
                importlib.import_module(module)
        kind = next(kind for kind in kinds if (kind, name) in _forms)
        return _forms[kind, name](self, *arguments)

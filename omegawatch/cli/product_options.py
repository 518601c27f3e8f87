"""The options that choose which products a command works on."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from omegawatch.cli.analysis_options import Analysing
from omegawatch.cli.options import flag, given
from omegawatch.cli.reading_options import Reading
from omegawatch.errors import InputError

if TYPE_CHECKING:
    from omegawatch.config.request import Request


DEFAULT_CONFIG = Path("omegawatch.toml")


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
    late_series: Annotated[
        str | None, typer.Option(metavar="wait|gap", help="gap goes on without a late series.")
    ] = None

    def requests(self, reading: Reading, analysing: Analysing) -> "list[Request]":
        """One for each product; each is known to load."""
        requests = self.unread_requests(reading, analysing)
        require_distinct([request.load().name for request in requests])
        return requests

    def unread_requests(self, reading: Reading, analysing: Analysing) -> "list[Request]":
        from omegawatch.config.request import Request
        from omegawatch.sources.addresses import is_address

        overrides = analysing.overrides() | given(name=self.name)
        overrides |= {"contract": {"late_series": self.late_series}} if self.late_series else {}
        configs = self.config or []
        if self.files:
            if self.preset:
                raise InputError("give files or --preset, not both")
            paths = [one if is_address(one) else str(Path(one).absolute()) for one in self.files]
            overrides["source"] = [reading.source(paths)]
            if not configs:
                overrides.setdefault("name", product_name(self.files))
        elif options := given(**vars(reading)):
            first = flag(next(iter(options)))
            raise InputError(f"{first} describes files on the command line, and none were given")
        elif not configs and not self.preset and DEFAULT_CONFIG.exists():
            configs = [DEFAULT_CONFIG]
        return [
            Request(config=str(path.absolute()), preset=self.preset, overrides=overrides)
            for path in configs
        ] or [Request(preset=self.preset, overrides=overrides)]


def require_distinct(names: list[str]) -> None:
    if len(set(names)) < len(names):
        raise InputError(f"each product needs a name of its own, not {', '.join(names)}")


def product_name(files: list[str]) -> str:
    stem = Path(files[0].partition("?")[0]).stem
    return "".join(filter(str.isprintable, stem)).strip(" *?")[:200] or "series"

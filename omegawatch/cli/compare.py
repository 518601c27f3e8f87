"""`compare`: two records, two epochs of one, two products, or many models against a reference."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from omegawatch.cli.analyse import read_files
from omegawatch.cli.analysis_options import Analysing, Stepping
from omegawatch.cli.console import (
    out,
    plain,
    progress_display,
    say,
    show_json,
    show_table,
    show_warnings,
)
from omegawatch.cli.options import HomeOption, JsonOption, option
from omegawatch.cli.product_options import product_name
from omegawatch.cli.reading_options import Reading
from omegawatch.errors import InputError
from omegawatch.progress import Progress, silent

if TYPE_CHECKING:
    from omegawatch.comparison.matching import Given
    from omegawatch.comparison.result import Comparison
    from omegawatch.config.product import Product
    from omegawatch.discovery.inputs.settings import DiscoverySettings
    from omegawatch.readers.frames import Frame

_FORMS = (
    "give two files, one file with --split, a reference and models with --each, or --product twice"
)


@dataclass(frozen=True)
class Comparing:
    split: Annotated[str | None, option("The second epoch's first month.", "YYYY-MM")] = None
    each: Annotated[
        bool, typer.Option("--each", help="Rank each member or further file against the first.")
    ] = False
    product: Annotated[list[str] | None, option("A product of the home; twice.", "NAME")] = None
    pair: Annotated[
        list[str] | None, option("A series' names in both records; repeatable.", "A=B")
    ] = None
    output: Annotated[Path | None, option("Write an HTML page.", "F", "--output", "-o")] = None


def compare(
    reading: Reading,
    analysing: Analysing,
    stepping: Stepping,
    comparing: Comparing,
    files: Annotated[list[str] | None, typer.Argument(metavar="[FILE...]")] = None,
    as_json: JsonOption = False,
    home: HomeOption = None,
) -> None:
    """Test whether two records have the same mechanisms, and name what differs.

    Here --standardize measures each series in its own noise, so that units do not matter.
    """
    from omegawatch.comparison.api import comparison_of
    from omegawatch.discovery.inputs.settings import DiscoverySettings
    from omegawatch.report.comparison_views import comparison_page
    from omegawatch.state.files import write_atomically

    files, pairs = files or [], dict(map(_pair, comparing.pair or ()))
    _check_form(files, comparing)
    overrides = replace(analysing, standardize=None).overrides()
    settings = DiscoverySettings.parse(overrides["discovery"] | stepping.overrides())
    ranked, warnings = [], list[str]()
    with progress_display() as progress:
        if comparing.product:
            first, *others = (_of_product(name, home) for name in comparing.product)
        else:
            reader = _Reader.of(files, reading, overrides, settings, progress, warnings)
            first, *others = reader.records(files, comparing, pairs)
        for done, other in enumerate(others):
            progress("Comparing", done, len(others))
            try:
                how = (pairs, settings, bool(analysing.standardize), silent)
                ranked.append(comparison_of(first, other, *how))
            except InputError as error:
                # One unusable model must not cost the ranking of the rest.
                if not ranked and other is others[-1]:
                    raise
                warnings.append(f"{other.name} was left out. {error}")
    ranked.sort(key=lambda one: one.distance)
    if comparing.output:
        write_atomically(comparing.output, comparison_page(ranked))
    warnings += (note for one in ranked for note in one.notes)
    if as_json:
        content = ranked[0].to_dict()
        if comparing.each:
            ranking = [{"name": one.b.name, **one.to_dict()} for one in ranked]
            content = {"format": content["format"], "reference": first.name, "ranking": ranking}
        show_json(content | {"warnings": list(dict.fromkeys(warnings))})
    else:
        _show(ranked, comparing.each)
    show_warnings(dict.fromkeys(warnings))


def _check_form(files: list[str], comparing: Comparing) -> None:
    ways = [comparing.split, comparing.each, comparing.product]
    if comparing.product:
        fits = len(comparing.product) == 2 and not files
    else:
        fits = len(files) >= 2 if comparing.each else len(files) == (1 if comparing.split else 2)
    if not fits or sum(map(bool, ways)) > 1:
        raise InputError(_FORMS)
    page = comparing.output
    if page and (page.is_dir() or page.resolve() in [Path(one).resolve() for one in files]):
        raise InputError(f"--output {page} is a folder or one of the records; name a new file")


def _pair(text: str) -> tuple[str, str]:
    first, _, second = text.partition("=")
    if not (first and second):
        raise InputError(f"--pair {text!r} is not two names; write it as WWV=Hm")
    return first, second


def _of_product(name: str, home: str | None) -> "Given":
    """The anomalies of its newest result."""
    from omegawatch.cli.monitor import result_store
    from omegawatch.comparison.matching import Given
    from omegawatch.report.page import logged_units
    from omegawatch.state.home import Home
    from omegawatch.tracking.connection import mlflow_errors
    from omegawatch.tracking.month_runs import load_analysis

    with mlflow_errors():
        store = result_store(Home.at(home), name)
        analysis = load_analysis(
            store.experiment, store.history.current[max(store.history.current)]
        )
    return Given(name, analysis.anomalies, logged_units(analysis.lineage))


@dataclass(frozen=True, eq=False)
class _Reader:
    reading: Reading
    product: "Product"
    settings: "DiscoverySettings"
    progress: Progress
    warnings: list[str]

    @classmethod
    def of(
        cls, files: list[str], reading: Reading, overrides: dict[str, Any], *rest: Any
    ) -> "_Reader":
        from omegawatch.config.request import Request

        described = {"name": "comparison", "source": [reading.source(files)]}
        return cls(reading, Request(overrides=described | overrides).load(), *rest)

    def records(
        self, files: list[str], comparing: Comparing, pairs: dict[str, str]
    ) -> "list[Given]":
        names = [product_name([one]) for one in files]
        names = names if len(set(names)) == len(names) else files
        frame = self._read(files[0], self.reading)
        if comparing.split:
            return self._epochs(frame, comparing.split)
        found = [self._given(names[0], frame, {})]
        variables = self.reading.variable and [pairs.get(k, k) for k in self.reading.variable]
        member = "all" if comparing.each else self.reading.member
        for name, file in zip(names[1:], files[1:], strict=True):
            frame = self._read(file, replace(self.reading, variable=variables, member=member))
            if comparing.each and frame.values.index.nlevels > 1:
                for label, rows in frame.values.groupby(level=0, sort=False):
                    own = f"{name} {label}" if len(files) > 2 else str(label)
                    found.append(self._given(own, replace(frame, values=rows.droplevel(0)), pairs))
            else:
                found.append(self._given(name, frame, pairs))
        return found

    def _read(self, file: str, reading: Reading) -> "Frame":
        from omegawatch.readers.frames import NoMembersError

        try:
            frame = read_files([file], reading, self.settings, self.progress)
        except NoMembersError:  # Only one of the two need be an ensemble.
            frame = read_files([file], replace(reading, member=None), self.settings, self.progress)
        self.warnings.extend(frame.notes)
        return frame

    def _epochs(self, frame: "Frame", split: str) -> "list[Given]":
        from omegawatch.climate.months import parse_month

        times: Any = frame.values.index.get_level_values(-1)
        is_later = 12 * times.year + times.month - 1 >= parse_month(split)
        if is_later.all() or not is_later.any():
            raise InputError(f"--split {split} lies outside the data, {times[0]} to {times[-1]}")
        epochs = {f"before {split}": ~is_later, f"from {split}": is_later}
        return [
            self._given(k, replace(frame, values=frame.values[own]), {})
            for k, own in epochs.items()
        ]

    def _given(self, name: str, frame: "Frame", pairs: dict[str, str]) -> "Given":
        """Each record loses its own annual cycle and trend."""
        from omegawatch.climate.anomaly_options import analysed_units
        from omegawatch.comparison.matching import Given
        from omegawatch.pipeline.analyse_frame import anomalies_for

        options = self.product.anomaly_options
        transform = {pairs.get(series, series): kind for series, kind in options.transform.items()}
        options = options.model_copy(update={"transform": transform})
        product = self.product.model_copy(update={"anomalies": options})
        units = analysed_units({one.name: one.units for one in frame.series}, options.model_dump())
        return Given(name, anomalies_for(frame, product, self.settings).frame, units)


def _show(ranked: "list[Comparison]", each: bool) -> None:
    from omegawatch.report import comparison_wording as words

    if each:
        headline, table = words.ranking_headline(ranked), words.ranking_table(ranked)
    else:
        say(words.context(ranked[0]), "dim")
        headline, table = words.headline(ranked[0]), words.main_table(ranked[0])
    out.print(plain(headline, "bold"))
    if table.rows:
        show_table(table)
    if each or ranked[0].differs:
        out.print(plain(words.DISTANCE if each else words.LEGEND, "dim"))

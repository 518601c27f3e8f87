"""A product's map of one month: its input, its checks and the files that are logged."""

import json
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import xarray as xr

from omegawatch.climate.months import format_month, parse_month
from omegawatch.climate.record import Record
from omegawatch.climate.validation import Finding, Validation
from omegawatch.config.maps import MapDefinition
from omegawatch.config.product import Product
from omegawatch.data_contracts.maps import check_field
from omegawatch.errors import InputError
from omegawatch.maps.field import Field
from omegawatch.maps.mapping import MapProblem, prepare_map, solve_map
from omegawatch.maps.summary import MapSummary
from omegawatch.maps.survey import survey
from omegawatch.maps.workers import Spread
from omegawatch.pipeline.map_files import netcdf_bytes
from omegawatch.progress import Progress
from omegawatch.readers.fields import open_field
from omegawatch.sources.encoding import FORMAT, short_digest
from omegawatch.sources.fields import FieldFiles
from omegawatch.state.files import read_document, write_document
from omegawatch.tracking.analysis import document_text
from omegawatch.tracking.map_runs import FIGURE_FILE, SUMMARY_FILE, VALIDATION_FILE, MapKey


@dataclass(frozen=True, eq=False)
class MapAttempt:
    key: MapKey
    validation: Validation
    problem: MapProblem


@dataclass(frozen=True, eq=False)
class MadeMap:
    attempt: MapAttempt
    dataset: xr.Dataset
    summary: MapSummary


def map_id(product: Product, definition: MapDefinition) -> str:
    """Of all but the data that decides a map. It has no part in the product's settings id."""
    return short_digest(
        definition.origin(product.source).kind,
        definition.selection.model_dump(mode="json", exclude_defaults=True),
        definition.drivers,
        definition.settings(product.discovery).model_dump(exclude_defaults=True),
        product.anomaly_options.model_dump(mode="json", exclude_defaults=True),
        product.window,
        product.start,
    )


def read_field(
    definition: MapDefinition, files: FieldFiles, stack: ExitStack, progress: Progress
) -> Field:
    """It can be read until `stack` closes."""
    opened = open_field(files.paths, files.selection, months=files.months, progress=progress)
    return replace(stack.enter_context(opened), name=definition.name)


class MappedInputs:
    """Which map came of which files, so that a run with nothing new need not read the field."""

    def __init__(
        self,
        product: Product,
        definition: MapDefinition,
        files: FieldFiles,
        record: Record,
        folder: Path,
    ) -> None:
        identity, drivers = map_id(product, definition), _drivers(definition, record)
        self._path = folder / "cache" / "maps" / f"{identity}.json"
        checksums = [one.get("sha256") for one in files.provenance]
        # A remote store has no checksum.
        self._is_known = bool(checksums) and all(checksums)
        self._inputs = short_digest(
            checksums,
            [list(map(int, held)) for held in files.months.values()],
            files.selection.model_dump(mode="json"),
            None if drivers is None else drivers.to_csv(),
            product.contract.model_dump(mode="json"),
            version("omegawatch"),
        )

    def key(self, as_of: str) -> MapKey | None:
        with suppress(OSError, InputError):  # It only saves time.
            kept = read_document(self._path, FORMAT)
            if self._is_known and kept["from"] == [self._inputs, as_of]:
                return MapKey(*kept["key"])
        return None

    def remember(self, as_of: str, key: MapKey) -> None:
        write_document(self._path, FORMAT, {"from": [self._inputs, as_of], "key": list(key)})


def months_to_map(definition: MapDefinition, months: Sequence[str]) -> list[str]:
    last = parse_month(months[-1])
    return [one for one in months if (last - parse_month(one)) % definition.backfill_every == 0]


def check_map(
    product: Product, definition: MapDefinition, field: Field, record: Record, as_of: str
) -> MapAttempt:
    """From data up to `as_of` only. A field that ends earlier is mapped for its own last month."""
    first = parse_month(product.start) if product.start else field.months.start
    cut = field.between(first, parse_month(as_of))
    if not cut.length:
        raise InputError(f"{field.name} has no data from {format_month(first)} to {as_of}")
    settings, drivers = definition.settings(product.discovery), _drivers(definition, record)
    anomalies = product.anomaly_options
    own = {k: v for k, v in anomalies.transform.items() if k in (field.name, *definition.drivers)}
    anomalies = anomalies.model_copy(update={"transform": own})
    problem = prepare_map(cut, drivers, settings, anomalies, product.window)
    surveyed = survey(problem)
    last = format_month(problem.field.months[-1])
    notes = [*problem.field.notes, *[f"{field.name} has no data after {last}."] * (last < as_of)]
    warnings = (Finding(severity="warning", stage="input", check="note", message=n) for n in notes)
    validation = check_field(field.name, surveyed.months, product.contract)
    key = MapKey(definition.name, map_id(product, definition), last, surveyed.checksum)
    return MapAttempt(key, validation + Validation(findings=tuple(warnings)), problem)


def make_map(attempt: MapAttempt, spread: Spread, progress: Progress) -> MadeMap:
    dataset = solve_map(attempt.problem, spread, progress)
    return MadeMap(attempt, dataset, MapSummary.of(dataset))


def map_files(made: MadeMap, origin: FieldFiles) -> dict[str, str | bytes]:
    from omegawatch.report.map_figure import figure_bytes, map_figure  # imports Matplotlib

    credit = {"acknowledgement": origin.credit} if origin.credit else {}
    return {
        "map.nc": netcdf_bytes(made.dataset.assign_attrs(credit)),
        FIGURE_FILE: figure_bytes(map_figure(made.dataset)),
        SUMMARY_FILE: json.dumps(made.summary.to_dict(), ensure_ascii=False),
        VALIDATION_FILE: document_text(made.attempt.validation),
        "provenance.json": json.dumps(list(origin.provenance), ensure_ascii=False),
    }


def _drivers(definition: MapDefinition, record: Record) -> pd.DataFrame | None:
    if unknown := [name for name in definition.drivers if name not in record.names]:
        raise InputError(
            f"its driver {unknown[0]!r} is none of the product's series: {', '.join(record.names)}"
        )
    return record.to_frame()[list(definition.drivers)] if definition.drivers else None

"""The contents of a GRIB file: one pass to list its fields, and one to average those wanted."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from omegawatch.climate.monthly import Steps, by_hour_error
from omegawatch.errors import InputError
from omegawatch.progress import Progress
from omegawatch.readers.grids.averaging import BoxMean, Description
from omegawatch.readers.grids.cells import Grid, cells_in
from omegawatch.readers.grids.layers import choose_level, choose_members
from omegawatch.readers.grids.messages import (
    Message,
    UndatedError,
    grid_of,
    handles,
    list_messages,
    require_whole,
    values_of,
)
from omegawatch.readers.grids.spool import Spool
from omegawatch.readers.grids.times import snapshot_remark
from omegawatch.readers.joining import Piece
from omegawatch.readers.selection import Selection

_LEVEL_UNITS = {"isobaricInhPa": "hPa", "heightAboveGround": "m"}


class GribContents:
    def __init__(self, path: Path, file: str, spool: Spool | None) -> None:
        require_whole(path)
        self._path, self._file, self._spool = path, file, spool
        try:
            messages = list_messages(path)
        except UndatedError as error:
            raise InputError(f"{file} {error}") from None
        if not messages:
            raise EOFError("it holds no whole message")
        self._messages = _by_variable(messages)
        self._grids: dict[str, Grid] = {}
        self._means: list[BoxMean] = []
        # For a message's position: the means that want it, and the row that it fills in each.
        self._wanted: dict[int, list[tuple[BoxMean, int]]] = defaultdict(list)

    @property
    def variables(self) -> Mapping[str, Sequence[str]]:
        parameters = {name: messages[0].parameter for name, messages in self._messages.items()}
        return {
            name: [each.name, each.short_name, each.long_name, each.standard_name]
            for name, each in parameters.items()
        }

    def members(self, variable: str) -> list[str]:
        numbers = list(dict.fromkeys(message.member for message in self._messages[variable]))
        return [] if numbers == ["0"] else numbers

    def request(self, variable: str, selection: Selection) -> None:
        what = f"{self._file}: {variable}"
        messages, members, layer = _choose(self._messages[variable], selection, what)
        first, parameter = messages[0], messages[0].parameter
        hours = sorted({message.hour for message in messages if message.hour is not None})
        if len(hours) > 1:
            raise by_hour_error(what, len(hours))
        cells = cells_in(self._grid(messages, what), selection.box, what)
        rows, leaders = _rows(messages)
        steps = Steps.of(np.array([message.time for message in leaders]))
        steps = replace(steps, spans=np.array([message.span for message in leaders]))
        flags = np.array([bool(message.preliminary) for message in leaders])
        about = Description(
            self._file,
            variable,
            parameter.units or None,
            parameter.standard_name,
            parameter.long_name,
            layer,
        )
        preliminary = None if first.preliminary is None else flags
        mean = BoxMean(
            about,
            selection,
            cells,
            steps,
            preliminary=preliminary,
            members=members,
            spool=self._spool,
        )
        if hours:
            mean.remarks.append(f"the values are monthly means of {hours[0]:02d}:00 only")
        elif first.step_type == "instant" and np.isnan(first.span):
            mean.remarks += snapshot_remark(steps)
        self._means.append(mean)
        for message, row in zip(messages, rows, strict=True):
            self._wanted[message.position].append((mean, row))

    def read(self, progress: Progress) -> list[Piece]:
        count = max(self._wanted, default=-1) + 1
        with closing(handles(self._path)) as fields:
            for position, handle in zip(range(count), fields, strict=False):
                progress("Averaging", position, count)
                if position not in self._wanted:
                    continue
                values, precision = values_of(handle)
                for mean, row in self._wanted[position]:
                    mean.precision = max(mean.precision, precision)
                    mean.add([row], values[mean.cells.index][None])
        return [mean.piece() for mean in self._means]

    def _grid(self, messages: Sequence[Message], what: str) -> Grid:
        examples = {message.grid: message.position for message in reversed(messages)}
        unknown = {position: key for key, position in examples.items() if key not in self._grids}
        with closing(handles(self._path)) as fields:
            for position, handle in zip(range(max(unknown, default=-1) + 1), fields, strict=False):
                if position in unknown:
                    self._grids[unknown[position]] = grid_of(handle)
        # One grid has several keys when a record passes from one GRIB edition to the other.
        first, *others = (self._grids[key] for key in examples)
        if not all(_same_points(first, other) for other in others):
            raise InputError(f"{what} comes on several grids; put each in a file of its own")
        return first


def _by_variable(messages: Sequence[Message]) -> dict[str, list[Message]]:
    """A name that covers several kinds of level or statistic gets those added to it."""
    level_types, statistics = defaultdict(set), defaultdict(set)
    for message in messages:
        level_types[message.parameter.name].add(message.level_type)
        statistics[message.parameter.name, message.level_type].add(message.step_type[:3])
    variables = defaultdict(list)
    for message in messages:
        parts = [message.parameter.name]
        if len(level_types[message.parameter.name]) > 1:
            parts.append(message.level_type)
        if len(statistics[message.parameter.name, message.level_type]) > 1:
            parts.append(message.step_type)
        variables["_".join(parts)].append(message)
    return dict(variables)


def _choose(
    messages: Sequence[Message], selection: Selection, what: str
) -> tuple[list[Message], int, str]:
    """The messages of the chosen level and members, how many members those are, and a label."""
    levels = list(dict.fromkeys(message.level for message in messages))
    units = _LEVEL_UNITS.get(messages[0].level_type, "")
    level = choose_level(levels, units, selection.level, what)
    messages = [message for message in messages if message.level == levels[level.positions[0]]]
    numbers = list(dict.fromkeys(message.member for message in messages))
    members = choose_members(numbers, selection.member, what)
    chosen = {numbers[position] for position in members.positions}
    is_surface = levels == [0]
    label = ", ".join(filter(None, ["" if is_surface else level.label, members.label]))
    return [each for each in messages if each.member in chosen], len(chosen), label


def _rows(messages: Sequence[Message]) -> tuple[list[int], list[Message]]:
    """Each message's row, and each row's first message.

    The members of one time share a row. A repeated message gets its own, to be compared later.
    """
    repeats: Counter[object] = Counter()
    rows: dict[object, tuple[int, Message]] = {}
    row_of = []
    for message in messages:
        when = message.time, message.preliminary
        repeats[when, message.member] += 1
        key = when, repeats[when, message.member]
        row_of.append(rows.setdefault(key, (len(rows), message))[0])
    return row_of, [leader for _, leader in rows.values()]


def _same_points(one: Grid, other: Grid) -> bool:
    return (
        one.latitudes.shape == other.latitudes.shape
        and np.allclose(one.latitudes, other.latitudes, atol=2e-3)
        and np.allclose((one.longitudes - other.longitudes + 180) % 360, 180, atol=2e-3)
    )

"""Files as one DataFrame: by month or at their own times, of one record or of several members."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from omegawatch.climate.anomalies import compute_anomalies
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.record import Record
from omegawatch.climate.series import Series
from omegawatch.errors import InputError
from omegawatch.progress import Progress, silent
from omegawatch.readers.contents import listing
from omegawatch.readers.joining import Piece
from omegawatch.readers.own_times import join_at_own_times
from omegawatch.readers.reading import Found, find_pieces
from omegawatch.readers.selection import Selection
from omegawatch.readers.tables.options import TableOptions


class NoMembersError(InputError):
    """Members were asked for, and the files hold one record."""


@dataclass(frozen=True, eq=False)
class Frame:
    # Indexed by month or time, or by member and then one of those.
    values: pd.DataFrame
    # What each column was made from. With members, there is one for each member and column.
    series: list[Series]
    remarks: tuple[str, ...] = ()

    @property
    def notes(self) -> list[str]:
        own = [note for one in self.series for note in one.notes]
        return list(dict.fromkeys([*own, *self.remarks]))

    def shared(self) -> "Frame":
        """In each member, from when all series have begun to when the first one ends."""
        known = self.values.loc[:, self.values.notna().any()].notna()
        members = (
            known.index.get_level_values(0) if known.index.nlevels > 1 else np.zeros(len(known))
        )
        begun = known.groupby(members).cummax()
        unfinished = known[::-1].groupby(members[::-1]).cummax()[::-1]
        inside = (begun & unfinished).all(axis=1)
        if not inside.any():
            raise InputError("the series share no time: one ends before another starts")
        lost = int((~inside & known.any(axis=1)).sum())
        remark = f"Only the span that all series share is used, which leaves out {lost:,} times."
        return Frame(self.values[inside], self.series, self.remarks + (remark,) * bool(lost))

    def at_step(self, step: str | None, timezone: str | None) -> "Frame":
        """Averaged to `step`, with a row for every step. Without one it is monthly already."""
        if step is None:
            return self
        as_given = AnomalyOptions(enabled=False)
        means = compute_anomalies(self.values, as_given, step=step, timezone=timezone)
        return Frame(means.frame, self.series, self.remarks + means.notes)


def read_frame(
    paths: Sequence[Path | str],
    selections: Sequence[Selection],
    *,
    table: TableOptions,
    by_month: bool = True,
    timezone: str | None = None,
    progress: Progress = silent,
) -> Frame:
    """Every time that any series has. `timezone` places stamps that show summer time."""
    found = find_pieces(paths, selections, table=table, by_month=by_month, progress=progress)
    if not any(one.selection.pools_members for one in found):
        return _frame(found, by_month, timezone)
    frames = {name: _frame(own, by_month, timezone) for name, own in _members(found).items()}
    _require_one_kind_of_time([frame.values.index for frame in frames.values()])
    values = pd.concat({name: frame.values for name, frame in frames.items()}, names=["member"])
    return Frame(values, [one for frame in frames.values() for one in frame.series])


def _frame(found: Sequence[Found], by_month: bool, timezone: str | None) -> Frame:
    if by_month:
        series = [one.series() for one in found]
        return Frame(Record.spanning(series).to_frame(), series)
    joined = [join_at_own_times(one.pieces, one.selection, timezone) for one in found]
    columns = _on_one_clock([values for values, _ in joined], timezone)
    _require_one_kind_of_time([column.index for column in columns])
    series = [one.checked(own) for one, (_, own) in zip(found, joined, strict=True)]
    return Frame(pd.concat(columns, axis=1, sort=True), series)


def _on_one_clock(
    columns: "list[pd.Series[float]]", timezone: str | None
) -> "list[pd.Series[float]]":
    """Beside times with a zone, those with none are taken for UTC only if `timezone` says so."""
    zones = {one.name: getattr(one.index, "tz", None) for one in columns}
    zone = next(filter(None, zones.values()), None)
    if zone is None or not all(isinstance(one.index, pd.DatetimeIndex) for one in columns):
        return columns
    bare = [str(name) for name, own in zones.items() if own is None]
    if bare and not timezone:
        raise InputError(
            f"the times of {listing(bare)} state no offset from UTC, and the others do; "
            "if they are in UTC, give --timezone with the zone whose clock the phases follow"
        )
    return [
        (one if zones[one.name] else one.tz_localize("UTC")).tz_convert(zone) for one in columns
    ]


def _require_one_kind_of_time(indexes: Sequence[pd.Index]) -> None:
    calendars = {str(getattr(index, "calendar", "standard")) for index in indexes}
    if len(calendars) > 1:
        raise InputError(
            f"the files follow different calendars ({', '.join(sorted(calendars))}); "
            "convert them to one, or analyse them by month"
        )


def _members(found: Sequence[Found]) -> dict[str, list[Found]]:
    """Each member's series. One that has no members, such as a forcing, belongs to them all."""
    is_declared = any(piece.member for one in found for piece in one.pieces)
    files = dict.fromkeys(piece.file for one in found for piece in one.pieces)

    def label(piece: Piece, one: Found) -> str:
        if is_declared:
            return piece.member
        return piece.file if len(one.pieces) > 1 else ""

    labels = [list(dict.fromkeys(label(piece, one) for piece in one.pieces)) for one in found]
    members = list(dict.fromkeys(name for own in labels for name in own if name))
    if not members:
        raise NoMembersError(
            f"{listing(list(files), 3)}: there are no ensemble members; leave out --member, "
            "or give a file for each member"
        )
    for one, own in zip(found, labels, strict=True):
        if own != [""] and (lacking := [name for name in members if name not in own]):
            raise InputError(
                f"{one.pieces[0].series.name} is missing for the members {listing(lacking, 5)}; "
                "every member needs the same series"
            )
    return {
        name: [one.only([p for p in one.pieces if label(p, one) in (name, "")]) for one in found]
        for name in members
    }

"""What a product has raised so far, as it is stored beside its results in `changes.json`."""

from typing import Any, Literal, Self

from pydantic import Field

from omegawatch.changes.events import Change, Event, Shift, Trace
from omegawatch.changes.known_breaks import KnownBreak
from omegawatch.changes.verdicts import PresentCycle
from omegawatch.climate.months import format_month, parse_month
from omegawatch.frozen import Frozen

CHANGE_LOG_FORMAT = 1
CHANGE_LOG_FILE = "changes.json"
Cause = Literal["new_months", "revised_data"]


class Raised(Frozen):
    event: Shift | Change
    cause: Cause = "new_months"
    # A monthly run raised it, and its alert is not queued yet.
    is_news: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {**self.event.model_dump(mode="json"), "cause": self.cause}


class ChangeLog(Frozen):
    # In the order in which they were raised.
    raised: tuple[Raised, ...] = ()
    # The month of each trace's first value; None if no month could be monitored.
    first_month: str | None = None
    traces: dict[str, Trace] = Field(default_factory=dict)
    # By logged month and series, where a change has left the whole record's cycle outdated.
    present: dict[str, dict[str, PresentCycle]] = Field(default_factory=dict)
    known_breaks: tuple[KnownBreak, ...] = ()
    # What had been raised, and a known break has since explained. It is not withdrawn.
    set_aside: tuple[Shift | Change, ...] = ()
    # What the monitor saw: the results' span, the data up to its end, and the method.
    span: tuple[str, str] | None = None
    input_checksum: str = ""
    data_version: str = ""
    method_version: int | None = None

    @property
    def events(self) -> list[Event]:
        return [one.event for one in self.raised]

    @property
    def shifts(self) -> list[Raised]:
        return [one for one in self.raised if isinstance(one.event, Shift)]

    @property
    def changes(self) -> list[Raised]:
        return [one for one in self.raised if isinstance(one.event, Change)]

    def place_of(self, month: str) -> int:
        """The month's place in the traces, which may be outside them."""
        return parse_month(month) - parse_month(self.first_month) if self.first_month else -1

    def until(self, month: str) -> Self:
        raised = tuple(one for one in self.raised if one.event.month <= month)
        count = self.place_of(month) + 1
        traces = {name: one.until(month, count) for name, one in self.traces.items() if count > 0}
        return self.model_copy(update={"raised": raised, "traces": traces})

    def with_traces_of(self, earlier: "ChangeLog", until: str | None) -> Self:
        """What an earlier method saw stays as it was logged, up to the month `until`."""
        if not (until and self.first_month and earlier.first_month and earlier.span):
            return self
        first, last = max(self.first_month, earlier.first_month), min(until, earlier.span[1])
        mine, theirs = (
            slice(one.place_of(first), one.place_of(last) + 1) for one in (self, earlier)
        )
        following, traces = format_month(parse_month(last) + 1), dict(self.traces)
        for name in self.traces.keys() & earlier.traces.keys() if first <= last else ():
            new, old = self.traces[name], earlier.traces[name]
            values = {
                key: own[: mine.start] + getattr(old, key)[theirs] + own[mine.stop :]
                for key, own in new.by_month.items()
            }
            states = [one for one in old.states if one.month <= last]
            if state := new.state_at(following):
                states.append(state.model_copy(update={"month": following}))
            states += [one for one in new.states if one.month > following]
            traces[name] = new.model_copy(update=values | {"states": tuple(states)})
        return self.model_copy(update={"traces": traces})

    def announced(self) -> Self:
        raised = tuple(one.model_copy(update={"is_news": False}) for one in self.raised)
        return self.model_copy(update={"raised": raised})

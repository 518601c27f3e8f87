"""How a product's last run went. Kept in the home, because MLflow may be what failed."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Self

from omegawatch.errors import DamagedError, InputError
from omegawatch.frozen import Frozen
from omegawatch.sources.status import FeedStatus
from omegawatch.state.files import document_at, write_document
from omegawatch.state.locks import is_locked

STATE_FORMAT = 1
STATE_FILE = "state.json"
Outcome = Literal["running", "succeeded", "rejected", "failed", "interrupted"]


class LastRun(Frozen):
    outcome: Outcome
    time: datetime
    message: str = ""

    @classmethod
    def now(cls, outcome: Outcome, message: str = "") -> Self:
        return cls(outcome=outcome, time=datetime.now(UTC), message=message)


class Fault(Frozen):
    """Something wrong with the input, which does not stop a run."""

    kind: Literal["series_late", "series_stuck", "series_changed"]
    # None where it concerns the whole set.
    series: str | None
    title: str
    message: str
    # For "series_changed": the names that would continue the earlier history.
    earlier: tuple[str, ...] = ()

    @property
    def is_problem(self) -> bool:
        """Other series may be meant, so they do not make a product unhealthy."""
        return self.kind != "series_changed"

    @property
    def text(self) -> str:
        return f"{self.title}. {self.message}"


class ProductState(Frozen):
    product: str
    # The configuration file that it last ran from.
    config: str | None = None
    last_run: LastRun | None = None
    last_success: datetime | None = None
    feeds: tuple[FeedStatus, ...] = ()
    faults: tuple[Fault, ...] = ()
    # The delivery in the series store from which the newest results were made.
    analysed_version: str | None = None
    # The Prefect run at work on the product. Found by the next one, it is known to have died.
    open_prefect_run: str | None = None


def lock_file(folder: Path) -> Path:
    return folder / "run.lock"


def last_run_of(state: ProductState, folder: Path) -> LastRun | None:
    """One that is running, and no longer holds the lock, has died."""
    last = state.last_run
    if last and last.outcome == "running" and not is_locked(lock_file(folder)):
        return last.model_copy(update={"outcome": "interrupted"})
    return last


def read_state(folder: Path) -> ProductState | None:
    path = folder / STATE_FILE
    if not path.exists():
        return None
    with document_at(path, STATE_FORMAT) as stored:
        return ProductState.model_validate(stored)


def state_of(folder: Path, product: str) -> ProductState:
    """The stored state or, if there is none that can be read, that of a new product."""
    with suppress(DamagedError):
        return read_state(folder) or ProductState(product=product)
    return ProductState(product=product)


def known_state(folder: Path) -> ProductState:
    """For readers of many products, which one product's file must not stop."""
    with suppress(InputError, OSError):
        return state_of(folder, folder.name)
    return ProductState(product=folder.name)


def update_state(folder: Path, product: str, **changes: Any) -> None:
    state = state_of(folder, product).model_copy(update=changes)
    write_document(folder / STATE_FILE, STATE_FORMAT, state.model_dump(mode="json"))

"""How a product's last run went. Kept in the home, because MLflow may be what failed."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Self

from omegawatch.frozen import Frozen
from omegawatch.sources.status import FeedStatus
from omegawatch.state.files import read_document, write_document
from omegawatch.state.locks import is_locked

STATE_FORMAT = 1
Outcome = Literal["running", "succeeded", "rejected", "failed", "interrupted"]


class LastRun(Frozen):
    outcome: Outcome
    time: datetime
    message: str = ""

    @classmethod
    def now(cls, outcome: Outcome, message: str = "") -> Self:
        return cls(outcome=outcome, time=datetime.now(UTC), message=message)


class ProductState(Frozen):
    product: str
    # The configuration file that it last ran from.
    config: str | None = None
    last_run: LastRun | None = None
    last_success: datetime | None = None
    feeds: tuple[FeedStatus, ...] = ()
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
    path = folder / "state.json"
    if not path.exists():
        return None
    return ProductState.model_validate(read_document(path, STATE_FORMAT))


def state_of(folder: Path, product: str) -> ProductState:
    """The stored state, or that of a product that has never run."""
    return read_state(folder) or ProductState(product=product)


def update_state(folder: Path, product: str, **changes: Any) -> None:
    state = state_of(folder, product).model_copy(update=changes)
    write_document(folder / "state.json", STATE_FORMAT, state.model_dump(mode="json"))

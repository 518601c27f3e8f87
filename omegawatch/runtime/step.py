"""The decorator that makes a function one of our Prefect tasks."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from omegawatch.errors import ServiceError
from omegawatch.progress import logged
from omegawatch.tracking.connection import mlflow_errors

P = ParamSpec("P")
R = TypeVar("R")


def step(label: str = "", **options: Any) -> Callable[[Callable[P, R]], Task[P, R]]:
    """`label` is shown while the task works.

    Prefect's cache is off: MLflow says what has been computed, and a second record of that
    could disagree with it.
    """

    def decorate(function: Callable[P, R]) -> Task[P, R]:
        @functools.wraps(function)
        def announced(*args: P.args, **kwargs: P.kwargs) -> R:
            if label:
                logged(label, 0, None)
            with mlflow_errors():
                return function(*args, **kwargs)

        made: Task[P, R] = task(cache_policy=NO_CACHE, persist_result=False, **options)(announced)
        return made

    return decorate


def _service_failed(task: Any, task_run: Any, state: Any) -> bool:
    return isinstance(state.data, ServiceError)


# For steps that can safely be repeated.
RETRY_SERVICE = {"retries": 1, "retry_delay_seconds": 3, "retry_condition_fn": _service_failed}

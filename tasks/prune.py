"""After a monthly run, if the product asks for it: remove what has long been superseded."""

import os
from datetime import UTC, datetime, timedelta

from omegawatch.errors import describe_error
from omegawatch.pipeline.pruning import compact_mlflow, prune_product
from omegawatch.runtime.prefect_pruning import prune_embedded, prune_server
from omegawatch.runtime.run_context import RunContext
from omegawatch.runtime.step import step
from omegawatch.tracking.connection import mlflow_errors
from omegawatch.tracking.result_store import ResultStore


@step("Pruning")
def prune(run: RunContext, store: ResultStore, age: timedelta) -> None:
    """The month's work is done, so a failure here is only a warning."""
    before = datetime.now(UTC) - age
    try:
        with mlflow_errors():
            if any(prune_product(run.home, store.experiment, before).values()):
                compact_mlflow(run.home, held=run.product.name)
        is_embedded = os.environ.get("OMEGAWATCH_EMBEDDED_PREFECT")
        (prune_embedded if is_embedded else prune_server)(run.home, before)
    except Exception as error:
        run.warnings.append(
            f"Pruning failed, and is tried again after the next run: {describe_error(error)}"
        )

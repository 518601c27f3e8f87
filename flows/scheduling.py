"""The flows as Prefect deployments. Run as a module, it serves them until it is stopped."""

import json
import sys
from typing import Any

from prefect import get_client, serve
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.types.entrypoint import EntrypointType
from prefect.workers.process import ProcessWorker

from omegawatch import __version__
from omegawatch.config.product import Product
from omegawatch.config.request import Request
from omegawatch.flows.backfill import backfill
from omegawatch.flows.monthly import monthly
from omegawatch.runtime.schedules import schedule_of
from omegawatch.state.home import slug

# Runs that fell due during an outage would all do the same work.
_ONE_AT_A_TIME = ConcurrencyLimitConfig(
    limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
)


def describe_schedule(product: Product, cron: str | None) -> str:
    schedule = schedule_of(product, cron)
    return f"{product.name} runs on the cron schedule {schedule.cron} ({schedule.timezone})."


def deployments_of(
    request: Request, home: str, cron: str | None, pool: str | None = None
) -> list[RunnerDeployment]:
    product = request.load()
    own: dict[Any, dict[str, Any]] = {
        monthly: {"schedules": [schedule_of(product, cron)], "concurrency_limit": _ONE_AT_A_TIME},
        backfill: {},
    }
    return [
        RunnerDeployment.from_flow(
            flow,
            name=slug(product.name),
            parameters={"request": request.model_dump(), "home": home},
            version=__version__,
            work_pool_name=pool,
            # A module loads from the installed package; a file would need the checkout.
            entrypoint_type=EntrypointType.MODULE_PATH,
            **options,
        )
        for flow, options in own.items()
    ]


def deploy_to_pool(request: Request, home: str, cron: str | None, pool: str) -> list[str]:
    deployments = deployments_of(request, home, cron, pool)
    with get_client(sync_client=True) as client:
        try:
            client.read_work_pool(pool)
        except ObjectNotFound:
            template = ProcessWorker.get_default_base_job_template()
            client.create_work_pool(
                WorkPoolCreate(name=pool, type="process", base_job_template=template)
            )
    for deployment in deployments:
        deployment.apply()
    return [deployment.full_name for deployment in deployments]


def _serve(requests: list[dict[str, object]], home: str, cron: str | None) -> None:
    groups = [deployments_of(Request.parse(request), home, cron) for request in requests]
    serve(*(deployment for group in groups for deployment in group), print_starting_message=False)


if __name__ == "__main__":
    _serve(**json.loads(sys.argv[1]))

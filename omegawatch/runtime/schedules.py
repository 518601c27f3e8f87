"""When a product runs, as Prefect's schedule."""

from prefect.client.schemas.schedules import CronSchedule
from pydantic import ValidationError

from omegawatch.config.product import Product
from omegawatch.errors import InputError
from omegawatch.sources.config import release_day


def schedule_of(product: Product, cron: str | None = None) -> CronSchedule:
    """Daily from the release day: once the month is logged, a run finds nothing to do."""
    cron = cron or product.schedule.cron or f"0 6 {release_day(product.source)}-31 * *"
    try:
        return CronSchedule(cron=cron, timezone=product.schedule.timezone)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"schedule.{problem['loc'][0]}: {problem['input']!r} is not valid"
        ) from None

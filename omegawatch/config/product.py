"""A product's configuration: its sources, its series and its settings."""

from datetime import timedelta
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    StrictFloat,
    StrictInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from omegawatch.changes.known_breaks import KnownBreak
from omegawatch.climate.anomaly_options import SHORTEST_WINDOW, AnomalyOptions
from omegawatch.config.maps import MapDefinition, check_maps
from omegawatch.discovery.inputs.settings import DISCRETE_TESTS, DiscoverySettings
from omegawatch.options import Options, read_age
from omegawatch.outlook.horizon import OutlookOptions
from omegawatch.sources.config import Month, Source


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path.expanduser()


SuitePath = Annotated[Path, AfterValidator(_beside_configuration)]
AlertChoice = Literal[
    "change",
    "shift",
    "mechanism",
    "level",
    "spread",
    "seasonal_cycle",
    "stuck",
    "timing",
    "amplitude",
    "contract_failed",
    "run_failed",
    "feed_stale",
    "series_late",
    "series_stuck",
    "series_changed",
]
Age = Annotated[timedelta, BeforeValidator(read_age)]
Share = Annotated[StrictFloat, Field(ge=0, le=1)]


class ContractOptions(Options):
    # A gap costs every sample that looks back on it, so a fifth missing leaves under half.
    max_missing: Share = 0.2
    # Below this share of its area, a box mean describes another region.
    min_coverage: Share = 0.3
    # In widths of the series' central 90%. Record floods reach tens; fill values, hundreds.
    max_outlier: Annotated[StrictFloat, Field(gt=0)] = 50.0
    # A series is late once others are so many months ahead. One month's lag is common.
    late_after: Annotated[StrictInt, Field(ge=1)] = 2
    # Whether all series then wait for it, or go on with it as a gap.
    late_series: Literal["wait", "gap"] = "wait"
    suites: tuple[SuitePath, ...] = ()
    anomaly_suites: tuple[SuitePath, ...] = ()


class AlertOptions(Options):
    """Each address may hold `${NAME}`, to keep its credential out of the file."""

    apprise: tuple[SecretStr, ...] = ()
    webhook: SecretStr | None = None
    # What these addresses get. "shift" and "change" each stand for all their kinds.
    kinds: tuple[AlertChoice, ...] = (
        "change",
        "shift",
        "contract_failed",
        "run_failed",
        "feed_stale",
        "series_late",
        "series_stuck",
        "series_changed",
    )
    # Where people can open the report. It goes into each alert.
    report_url: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = None


class ScheduleOptions(Options):
    # None: every day from the feeds' release day to the end of the month.
    cron: str | None = None
    timezone: str = "UTC"


class PruneOptions(Options):
    # After each monthly run. None deletes nothing.
    older_than: Age | None = None


class DaskOptions(Options):
    address: str | None = None


class Product(Options):
    name: Annotated[str, Field(min_length=1, max_length=200)]
    source: tuple[Source, ...]
    start: Month | None = None
    end: Month | None = None
    window: Annotated[StrictInt, Field(ge=SHORTEST_WINDOW)] | None = None
    discovery: DiscoverySettings = DiscoverySettings()
    anomalies: AnomalyOptions = AnomalyOptions()
    outlook: OutlookOptions = OutlookOptions()
    contract: ContractOptions = ContractOptions()
    alerts: AlertOptions = AlertOptions()
    schedule: ScheduleOptions = ScheduleOptions()
    prune: PruneOptions = PruneOptions()
    dask: DaskOptions = DaskOptions()
    map: tuple[MapDefinition, ...] = ()
    breaks: tuple[KnownBreak, ...] = Field((), validation_alias="break")

    @field_validator("name")
    @classmethod
    def _usable(cls, name: str) -> str:
        if not name.isprintable() or name != name.strip():
            raise ValueError("use printable characters, with no space at either end")
        if name == "Default":
            raise ValueError("MLflow keeps the name Default for itself; choose another (--name)")
        return name

    @model_validator(mode="after")
    def _is_a_monthly_record(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        self.discovery.require_monthly()
        return self

    @model_validator(mode="after")
    def _maps_have_sources(self) -> Self:
        check_maps(self.map, self.source)
        return self

    @property
    def anomaly_options(self) -> AnomalyOptions:
        """As configured, except that categories have no anomalies unless the user insists."""
        if (
            self.discovery.test in DISCRETE_TESTS
            and "enabled" not in self.anomalies.model_fields_set
        ):
            return AnomalyOptions(enabled=False)
        return self.anomalies

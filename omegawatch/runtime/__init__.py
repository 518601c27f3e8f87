"""What a flow runs in: embedded servers, the run's context, Prefect's API, Dask and telemetry."""

from omegawatch.runtime import telemetry

telemetry.switch_off()

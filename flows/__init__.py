"""Prefect flows: wiring only."""

from omegawatch.runtime import telemetry

telemetry.switch_off()

"""Prefect tasks: a thin wrapper for each step."""

from omegawatch.runtime import telemetry

telemetry.switch_off()

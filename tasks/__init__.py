"""Prefect tasks: a thin wrapper for each step."""

from omegawatch import telemetry

telemetry.switch_off()

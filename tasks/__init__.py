"""Prefect tasks: one file for each step of a run."""

from omegawatch.runtime import telemetry

telemetry.switch_off()

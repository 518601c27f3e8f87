"""Presets, Prefect deployments and container files."""

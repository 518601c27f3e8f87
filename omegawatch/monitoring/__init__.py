"""Alerts, the record of each attempt to run, and status for monitors."""

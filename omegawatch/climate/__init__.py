"""Readers, calendars, units, box means and anomalies."""

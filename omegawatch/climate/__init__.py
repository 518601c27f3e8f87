"""Series, months, units and anomalies."""

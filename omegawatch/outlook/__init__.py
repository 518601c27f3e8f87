"""One model for a whole record: its forecasts, their past skill, and total effects."""

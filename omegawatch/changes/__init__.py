"""Shifts and confirmed changes: arrays and results in, no I/O."""

"""Causal discovery with repeating mechanisms: arrays in, results out, no I/O."""

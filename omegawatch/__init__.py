"""Track the periodicity of causal mechanisms in monthly climate data."""

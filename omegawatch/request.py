"""The flows' parameter type, at the import path that programs use."""

from omegawatch.config.request import Request

__all__ = ["Request"]

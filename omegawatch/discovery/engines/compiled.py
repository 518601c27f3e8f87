"""The inner loops in _loops.c. They are built at installation, if there is a C compiler.

Without them `loops` is None, and NumPy gives the same results more slowly.
"""

import importlib
from types import ModuleType

try:
    loops: ModuleType | None = importlib.import_module(f"{__package__}._loops")
except ImportError:
    loops = None

"""Runs the command, and signals it from inside at an exact point.

Usage: python sabotage.py SIGNAL MODULE FUNCTION NTH_CALL COMMAND...
"""

import importlib.util
import os
import signal
import sys
import time
from functools import reduce

from omegawatch.cli.app import main

_, signal_name, module_name, function_path, nth_call, *sys.argv[1:] = sys.argv


def arm(module):
    *owners, name = function_path.split(".")
    owner = reduce(getattr, owners, module)
    original, calls = getattr(owner, name), []

    def armed(*args, **kwargs):
        calls.append(None)
        if len(calls) == int(nth_call):
            os.kill(os.getpid(), getattr(signal, signal_name))
            time.sleep(1)  # lets the signal arrive here, not some steps later
        return original(*args, **kwargs)

    setattr(owner, name, armed)


class ArmOnImport:
    """The command must import its modules itself, after it has set its environment."""

    def find_spec(self, name, path, target=None):
        if name != module_name:
            return None
        sys.meta_path.remove(self)
        spec = importlib.util.find_spec(name)
        execute = spec.loader.exec_module
        spec.loader.exec_module = lambda module: (execute(module), arm(module))
        return spec


sys.meta_path.insert(0, ArmOnImport())
main()

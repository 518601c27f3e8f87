"""Run as a script: starts a command, and ends it and its children when stdin closes.

The parent holds the other end of stdin, and the system closes that even on SIGKILL.
Arguments: the seconds of grace, then the command. Standard library only, to start at once.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress


def main(grace: float, command: list[str]) -> int:
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)

    def signal_all(number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, number)

    def watch_parent() -> None:
        # Only a parent that stops in good order says anything first.
        orderly = os.read(0, 1)
        signal_all(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            child.wait(grace if orderly else min(grace, 1))
        signal_all(signal.SIGKILL)

    threading.Thread(target=watch_parent, daemon=True).start()
    status = child.wait()
    signal_all(signal.SIGKILL)
    return status


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]), sys.argv[2:]))

"""The errors that omegawatch raises on purpose. Each message is meant for the user."""

from collections.abc import Iterator
from contextlib import contextmanager


class OmegawatchError(Exception):
    """A failure with a known cause. The command line prints it and exits with status 1."""


class InputError(OmegawatchError, ValueError):
    """Bad data, option or configuration. The command line exits with status 2."""


class DamagedError(InputError):
    """A file of ours cannot be read. One that a later release wrote is not damaged."""


class FeedError(OmegawatchError):
    """A data feed could not be fetched. The last good data stays in place."""


class ContractError(InputError):
    """The data broke their contract. The message lists every failed check."""


class ServiceError(OmegawatchError):
    """MLflow, Prefect or Dask could not be reached or started."""


@contextmanager
def temporary_room(fault: type[Exception] = OSError) -> Iterator[None]:
    """Around writes to the temporary folder. A library may raise `fault` in place of OSError."""
    import tempfile

    try:
        yield
    except (OSError, fault) as error:
        raise OmegawatchError(
            f"a temporary file cannot be written in {tempfile.gettempdir()}: "
            f"{getattr(error, 'strerror', None) or error}; set TMPDIR to a folder with more room"
        ) from None


def memory_shortage(error: BaseException) -> str | None:
    """In words, if that is what the error shows."""
    is_unmapped = isinstance(error, ImportError) and "failed to map segment" in str(error)
    if isinstance(error, MemoryError) or is_unmapped:
        return f"there is too little memory ({str(error) or 'none is left'})"
    # By name, since the libraries that run workers are imported only when they are needed.
    if type(error).__name__ == "TerminatedWorkerError" and "SIGKILL" in str(error):
        return "a worker was killed, as happens when there is too little memory"
    return None


def describe_error(error: BaseException) -> str:
    """One message for any failure, expected or not."""
    if isinstance(error, OmegawatchError):
        return str(error)
    if shortage := memory_shortage(error):
        return (
            f"{shortage}; free some, or ask for less: fewer series, lags or workers, a shorter "
            "record or a smaller box"
        )
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    return f"{type(error).__name__}: {error}"

"""The errors that omegawatch raises on purpose. Each message is meant for the user."""


class OmegawatchError(Exception):
    """A failure with a known cause. The command line prints it and exits with status 1."""


class InputError(OmegawatchError, ValueError):
    """Bad data, option or configuration. The command line exits with status 2."""


class FeedError(OmegawatchError):
    """A data feed could not be fetched. The last good data stays in place."""

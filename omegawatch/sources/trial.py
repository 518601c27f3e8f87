"""The last check on a download: it counts only once its series have been read from it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from omegawatch.climate.reading import UnreadableFile
from omegawatch.errors import FeedError, InputError
from omegawatch.sources.downloads import Download


@contextmanager
def on_trial(downloads: Sequence[Download], *, options_known_good: bool) -> Iterator[None]:
    """Accept new copies if the block succeeds, and drop them if they are at fault.

    Where an option may be at fault they stay candidates, so mending it costs no second download.
    """
    new = [download for download in downloads if download.is_new]
    try:
        yield
    except (InputError, FeedError) as error:
        message = str(error)
        for download in downloads:
            message = message.replace(str(download.path), download.address.shown)
        is_broken = options_known_good or isinstance(error, UnreadableFile)
        if isinstance(error, InputError) and not (new and is_broken):
            raise InputError(message) from None
        for download in new:
            download.reject()
        if isinstance(error, InputError):
            addresses = ", ".join(download.address.shown for download in new[:3])
            message = f"the download of {addresses} was not used: {message}"
        raise FeedError(message) from None
    for download in downloads:
        download.accept()

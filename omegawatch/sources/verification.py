"""The last check on a download: it counts only once its series have been read from it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from omegawatch.errors import FeedError, InputError
from omegawatch.readers.reading import UnreadableFile
from omegawatch.sources.downloads import Download


@contextmanager
def verify_downloads(downloads: Sequence[Download], *, options_known_good: bool) -> Iterator[None]:
    """Accept new copies if the block succeeds, and drop them if they are at fault.

    Where an option may be at fault they get one more run, so mending it costs no second download.
    """
    new = [download for download in downloads if download.is_new]
    try:
        yield
    except FeedError:
        for download in new:
            download.reject()
        raise
    except InputError as error:
        message = str(error)
        for download in downloads:
            message = message.replace(str(download.path), download.address.shown)
        is_broken = bool(new) and (options_known_good or isinstance(error, UnreadableFile))
        for download in new:
            if is_broken or not download.arrived_now:
                download.reject()
        if not is_broken:
            raise InputError(message) from None
        what = f"of {new[0].address.shown}" if len(new) == 1 else f"of {len(new)} files"
        raise FeedError(f"the download {what} was not used: {message}") from None
    for download in downloads:
        download.accept()

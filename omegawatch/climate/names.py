"""Options that name series."""

import difflib
from collections.abc import Iterable, Iterator, Sequence

_MOST_LISTED = 12


def unknown_series(key: str, used: Iterable[str], names: Sequence[str]) -> Iterator[str]:
    """A message for each name that the option `key` uses and the data do not have."""
    by_lower_case = {name.lower(): name for name in names}
    for name in dict.fromkeys(used):
        if name not in names:
            close = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.7)
            listed = ", ".join(names[:_MOST_LISTED]) + (", …" if names[_MOST_LISTED:] else "")
            hint = f"did you mean {by_lower_case[close[0]]!r}?" if close else f"there are {listed}"
            yield f"{key}: no series is named {name!r}; {hint}"

"""Find a NetCDF 3 file that was cut short. The NetCDF library would read zeros past its end."""

import math
from pathlib import Path
from typing import BinaryIO, NamedTuple

from omegawatch.readers.contents import UnreadableFile

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


class _Variable(NamedTuple):
    begin: int
    # For a record variable, the bytes of one record.
    size: int
    in_records: bool


def require_whole(path: Path, name: str) -> None:
    with path.open("rb") as file:
        signature = file.read(4)
        if not signature.startswith(b"CDF"):
            return
        needed = _Header(file, version=signature[3]).end_of_data()
    size = path.stat().st_size
    if size < needed:
        raise UnreadableFile(
            f"{name} is cut short: it has {size:,} of {needed:,} bytes; download it again"
        )


class _Header:
    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._count()
        if records == 256**self._count_bytes - 1:  # A stream: the file's size gives the count.
            records = 0
        lengths = [self._dimension() for _ in self._list()]
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in self._list()]
        sizes = [variable.size for variable in variables if variable.in_records]
        record = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        ends = (
            begin + size + (records - 1) * record * in_records
            for begin, size, in_records in variables
        )
        return max(ends, default=0)

    def _dimension(self) -> int:
        self._skip(self._count())
        return self._count()

    def _variable(self, lengths: list[int]) -> _Variable:
        self._skip(self._count())
        shape = [lengths[self._count()] for _ in range(self._count())]
        self._skip_attributes()
        item = _TYPE_BYTES[self._number(4)]
        self._count()  # The stated size, which overflows for large variables.
        begin = self._number(self._offset_bytes)
        return _Variable(begin, item * math.prod(filter(None, shape)), in_records=0 in shape)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())
            item = _TYPE_BYTES[self._number(4)]
            self._skip(item * self._count())

    def _list(self) -> range:
        self._number(4)  # The kind of list, which the position already tells.
        return range(self._count())

    def _count(self) -> int:
        return self._number(self._count_bytes)

    def _number(self, size: int) -> int:
        content = self._file.read(size)
        if len(content) < size:
            raise EOFError("it ends within its header")
        return int.from_bytes(content)

    def _skip(self, size: int) -> None:
        self._file.seek(_padded(size), 1)


def _padded(size: int) -> int:
    return size + -size % 4

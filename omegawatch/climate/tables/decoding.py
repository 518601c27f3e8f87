"""From bytes to text."""

import codecs
import re

from omegawatch.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # starts like UTF-16's, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253"]
_SAMPLE_BYTES = 4096
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_MAX_CONTROL_SHARE = 0.02


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Return the text and, if its encoding had to be guessed, a note that says so."""
    notes = []
    encoding = encoding or _marked_encoding(content)
    if encoding:
        text = _decode_as(content, encoding)
    else:
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError:
            # Digits are the same in every code page: a wrong guess can only garble names.
            encoding = _code_page(content)
            text = content.decode(encoding, errors="replace")
            notes.append(
                f"The file is not UTF-8 and was read as {encoding}; "
                "if names look wrong, give --encoding."
            )
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    sample = text[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(sample)) > max(2, _MAX_CONTROL_SHARE * len(sample)):
        raise InputError("it is not text; save the table as CSV or xlsx, or give its --encoding")
    return text, notes


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 every other byte of a table of numbers is zero.
    even, odd = content[0:_SAMPLE_BYTES:2], content[1:_SAMPLE_BYTES:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * others.count(0) < len(others):
            return encoding
    return None


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        offset = getattr(error, "start", 0)
        line = content.count(b"\n", 0, offset) + 1
        raise InputError(
            f"line {line} is not valid {encoding}; name the file's encoding with --encoding"
        ) from None


def _code_page(content: bytes) -> str:
    """Western text has its accents among plain letters; other scripts come in runs."""
    runs = re.findall(rb"[\x80-\xff]{3}", content[: 16 * _SAMPLE_BYTES])
    if not runs:
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in content[: 16 * _SAMPLE_BYTES].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"

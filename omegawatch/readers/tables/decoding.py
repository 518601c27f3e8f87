"""From bytes to text."""

import codecs
import re
from itertools import islice

from omegawatch.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # starts like UTF-16's, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253"]
_JANUARY_IN = {"cp932": "1月", "gb18030": "1月", "big5": "1月", "cp949": "1월"}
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
            encoding = _likeliest_encoding(content)
            text = content.decode(encoding, errors="replace")
            notes.append(
                f"Some bytes are not UTF-8, and the file was read as {encoding}; "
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


def _likeliest_encoding(content: bytes) -> str:
    lines = (line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, 100))[:_SAMPLE_BYTES]
    as_utf8 = [
        character for character in sample.decode(errors="replace") if not character.isascii()
    ]
    if 3 * as_utf8.count("\ufffd") < len(as_utf8):
        return "utf-8"  # with a stray byte
    for encoding, january in _JANUARY_IN.items():
        if january.encode(encoding) in sample:
            return encoding
    # Western text has its accents among plain letters; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"

"""The text of a file, whatever its compression and encoding."""

import codecs
import gzip
import zlib
from pathlib import Path

from ...engine.errors import CreditstreamError

MAX_FILE_BYTES = 2**30
# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None) -> str:
    try:
        with path.open("rb") as file:
            stream = gzip.open(file) if file.peek(2)[:2] == b"\x1f\x8b" else file  # noqa: SIM115
            data = bytearray()
            while len(data) <= MAX_FILE_BYTES and (chunk := stream.read(2**20)):
                data += chunk
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise CreditstreamError(f"cannot be read: {cause}") from None
    if len(data) > MAX_FILE_BYTES:
        raise CreditstreamError(f"holds more than {MAX_FILE_BYTES:,} bytes; split it")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise CreditstreamError("is a workbook or an archive; save it as CSV")

    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    advice = "give --encoding, such as cp1252 or utf-16-le"
    try:
        text = data.decode(encoding)
    except LookupError:
        raise CreditstreamError(f"--encoding {encoding} is not a known encoding") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise CreditstreamError(f"line {line} is not {encoding}; {advice}") from None
    if "\0" in text[:20]:
        raise CreditstreamError(f"is not {encoding} text; {advice}")
    return text.removeprefix("\ufeff")

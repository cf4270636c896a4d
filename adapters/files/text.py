"""The bytes and the text of a file, whatever its compression and encoding."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from ...engine.errors import CreditstreamError
from .limits import check_size

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ADVICE = "give --encoding, such as cp1252, cp1251, cp932, gbk, cp949 or utf-16-le"
_SAMPLE = 2**20


def read_text(path: Path, encoding: str | None) -> str:
    return decode(read_bytes(path), encoding)[0]


def read_bytes(path: Path, data: bytes | None = None) -> bytes:
    """Given the file's ``data``, the disk is not touched."""
    try:
        if data is None:
            check_size("bytes", path.stat().st_size)
            with path.open("rb") as file:
                data = b"".join(chunks(file))
        if data.startswith(b"\x1f\x8b"):
            # Measured before it is kept, so that a small file cannot fill the memory.
            for _ in chunks(gzip.GzipFile(fileobj=io.BytesIO(data))):
                pass
            return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise CreditstreamError(f"cannot be read: {cause}") from None
    return data


def chunks(stream: io.BufferedIOBase) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(2**20):
        size += len(chunk)
        check_size("bytes", size)
        yield chunk


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and a remark if its encoding had to be inferred."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise CreditstreamError("is a workbook or an archive; save it as CSV")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = encoding or marked or _unmarked_utf16(data)
    name, remark = known or "utf-8", None
    try:
        text = data.decode(name)
    except UnicodeDecodeError as error:
        legacy = None if known else _legacy_encoding(data, error.start)
        if not legacy:
            line = data.count(b"\n", 0, error.start) + 1
            raise CreditstreamError(f"line {line} is not {name}; {_ADVICE}") from None
        text = data.decode(legacy)
        near = text[max(error.start - 20, 0) :][:60]
        word = re.findall(r"[\w ]{0,15}[^\0-\x7f][\w ]{0,15}", near) or [near]
        remark = f"not UTF-8, so read as {legacy} (give --encoding if {word[0]!r} is wrong)"
    except (LookupError, ValueError):
        raise CreditstreamError(f"--encoding {name} is not a known encoding") from None
    if "\0" in text[:20]:
        raise CreditstreamError(f"is not {name} text; {_ADVICE}")
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a"), remark


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:40:2], data[1:40:2]
    if all(even) and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if all(odd) and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return None


def _legacy_encoding(data: bytes, start: int) -> str | None:
    sample = data[max(start - _SAMPLE, 0) : start + _SAMPLE]
    foreign = b"".join(re.findall(rb"[\x80-\xff]+", sample))
    as_utf8 = len(re.sub(rb"[\0-\x7f]", b"", sample.decode(errors="ignore").encode()))
    if b"\0" in sample or as_utf8 >= len(foreign) / 2:
        return None  # Binary, or damaged UTF-8, which any code page would garble.
    if _is_japanese(sample):
        return "cp932" if _decodes(data, "cp932") else None
    # Western text has an accent here and there, which is too little for a detector to go on.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    names = ["cp1252", "latin-1"] if in_runs < len(foreign) / 4 else _detected(sample)
    return next((name for name in names if _decodes(data, name)), None)


def _decodes(data: bytes, name: str) -> bool:
    try:
        data.decode(name)
    except UnicodeDecodeError:
        return False
    return True


def _is_japanese(sample: bytes) -> bool:
    """A table of numbers has too few words for a detector, but some for year, month and day."""
    text = sample.decode("cp932", errors="replace")
    return len(re.findall(r"\d[年月]|[日年月][付次,\t]", text)) > 1 and "\ufffd" not in text[1:-1]


def _detected(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes  # Slow to import, and seldom needed.

    lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    if len(re.findall(rb"[\x80-\xff]", lines)) < 100:
        return []  # A few bytes are valid in most code pages.
    usual = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
    return [match.encoding for match in from_bytes(lines, cp_isolation=usual)]

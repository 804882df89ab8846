"""Bytes to text, for scripts and delimited files alike."""

import codecs
from pathlib import Path

from bridge.spec.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise DataError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise DataError(f"{path}: cannot be read ({error.strerror}).") from None


def decode(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with plain newlines, and a note if the encoding had to be guessed."""
    notes = []
    encoding = next((codec for mark, codec in _MARKS if raw.startswith(mark)), encoding)
    head = raw[:2000]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(f"{name}: there is no encoding called {encoding}.") from None
    except UnicodeDecodeError:
        if encoding:
            raise DataError(f"{name}: not valid {encoding} text; it may be truncated.") from None
        # Byte by byte, since a file that two editors have touched may hold both encodings.
        text = raw.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)
        notes.append(
            f"{name} is not UTF-8, and was read as Windows-1252 (Western European). "
            "Save it as UTF-8 if its accents look wrong."
        )
    if "\0" in text:
        raise DataError(f"{name}: not a text file.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a"), notes

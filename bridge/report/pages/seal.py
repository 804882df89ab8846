"""Tell a report that is as it was written from one that has since been edited or signed.

Each file carries the SHA-256 of its own content, taken with the digest itself left blank.
"""

import hashlib
import io
import re
import zipfile
import zlib
from typing import Literal

BLANK = "trialbridge-sha256:" + "0" * 64
_SEAL = re.compile(rb"trialbridge-sha256:[0-9a-f]{64}")
_PROPERTIES = "docProps/core.xml"
State = Literal["untouched", "edited", "foreign"]


def _parts(content: bytes) -> tuple[dict[str, bytes], str]:
    """A file's parts, and the name of the one that holds the seal, before any user's text."""
    if not content.startswith(b"PK"):
        return {"": content}, ""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}, _PROPERTIES


def _stamped(parts: dict[str, bytes], holder: str) -> dict[str, bytes]:
    blank = parts | {holder: _SEAL.sub(BLANK.encode(), parts[holder], count=1)}
    digest = hashlib.sha256()
    for name in sorted(blank):
        digest.update(name.encode() + hashlib.sha256(blank[name]).digest())
    seal = BLANK[:-64] + digest.hexdigest()
    return parts | {holder: _SEAL.sub(seal.encode(), parts[holder], count=1)}


def sealed(content: bytes) -> bytes:
    """`content` is a page or a Word file that holds BLANK."""
    parts, holder = _parts(content)
    parts = _stamped(parts, holder)
    if not holder:
        return parts[holder]
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file.getvalue()


def state(content: bytes) -> State:
    try:
        parts, holder = _parts(content)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        return "foreign"
    if not _SEAL.search(parts.get(holder, b"")):
        return "foreign"
    return "untouched" if _stamped(parts, holder) == parts else "edited"

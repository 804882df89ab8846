"""Writing files: whole or not at all, and never over something that is not ours."""

import json
import os
import tempfile
from pathlib import Path

from bridge.spec.errors import BridgeError


def write_whole(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".trialbridge-", dir=path.parent) as staging:
            (draft := Path(staging, "draft")).write_bytes(content)
            os.replace(draft, path)
    except OSError as error:
        raise BridgeError(f"{path}: cannot be written ({error.strerror}).") from None


def guard_document(path: Path) -> None:
    """An earlier result document may be replaced. Nothing else may."""
    if not os.path.lexists(path):
        return
    try:
        if path.is_file():
            content = path.read_bytes()
            if not content or {"format", "provenance", "steps"} <= json.loads(content).keys():
                return
    except (OSError, ValueError, AttributeError):
        pass
    raise BridgeError(f"{path} exists and is not a result document, so it was left as it is.")


def copy_new(source: Path, folder: Path) -> list[Path]:
    """Copy a folder's files, unless any would replace a different one."""
    files = {folder / path.name: path.read_bytes() for path in sorted(source.iterdir())}
    for path, content in files.items():
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
            raise BridgeError(
                f"{path} exists and differs from what would be written, so nothing was written.",
                hint="Choose a new folder.",
            )
    for path, content in files.items():
        write_whole(path, content)
    return list(files)

"""What a result depends on: versions, inputs and tolerances."""

import platform
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cache
from importlib import metadata

from bridge.compare import tolerances
from bridge.report.document import Json

SHARED = (
    "Both engines share the script's parser, the data readers and the data steps, stset included. "
    "A fault there would reach both alike."
)
SHARED_IN_SPSS = (
    "Both engines share the syntax parser, the data readers and the data commands. "
    "A fault there would reach both alike."
)
SHARED_IN_REPLAY = (
    "Both engines share the script's parser, the data readers and the data steps, stset included. "
    "The log covers them: Stata made its figures with its own."
)
_LIBRARIES = (
    "trialbridge", "numpy", "scipy", "pandas", "statsmodels", "linearmodels", "lifelines",
    "pyreadstat", "rpy2",
)  # fmt: skip


@cache
def python_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def describe(
    inputs: Iterable[tuple[str, str]], r_versions: Mapping[str, str], r_host: str | None
) -> Json:
    """`inputs` are names with their SHA-256."""
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": python_versions() | dict(r_versions),
        "r_host": r_host,
        "inputs": [{"name": name, "sha256": digest} for name, digest in dict.fromkeys(inputs)],
        "tolerances": [asdict(tolerance) for tolerance in tolerances.ALL],
        "shared": SHARED,
    }

"""Run a trial's Stata analysis without Stata, in Python and in R, and compare the two.

The names below are the whole public interface. Every other module may change.
"""

from typing import TYPE_CHECKING, Any

from bridge.spec.errors import BridgeError

if TYPE_CHECKING:
    from bridge.api import check, replay, run
    from bridge.outcome import Outcome

__all__ = ["BridgeError", "Outcome", "check", "replay", "run"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `trialbridge --help` need not wait for pandas.
    if name in __all__:
        from bridge import api

        return getattr(api, name)
    raise AttributeError(f"module 'bridge' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

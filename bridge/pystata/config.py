"""pystata's start-up call."""

__all__ = ["init"]


def init(edition: str = "be", splash: bool = True) -> None:
    """There is no Stata to start, so this only lets a script keep its first line."""

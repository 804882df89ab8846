"""A way for a long fit to say how far it has got, without knowing who listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("progress", default=None)


def report(text: str) -> None:
    if (tell := listener.get()) is not None:
        tell(text)


@contextmanager
def heard_by(tell: Callable[[str], None] | None) -> Iterator[None]:
    token = listener.set(tell)
    try:
        yield
    finally:
        listener.reset(token)

"""Lets long work say how far it is, without knowing who is watching."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Watcher = Callable[[str, int, int], None]
"""Takes the name of the work, the steps done and the steps in all."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher | None) -> Generator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def track(steps: Iterable[T], name: str, total: int | None = None) -> Iterator[T]:
    """Yields `steps`, and reports each to the current watcher."""
    watcher = _watcher.get()
    if watcher is None:
        yield from steps
        return
    if total is None:
        total = len(steps) if isinstance(steps, Sized) else 0
    watcher(name, 0, total)
    for done, step in enumerate(steps, 1):
        yield step
        watcher(name, done, total)

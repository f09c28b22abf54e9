"""What a driver raises. Every message names the cause and the remedy."""

from collections.abc import Iterable


class SourceError(ValueError):
    """A file, stream or board cannot be used as it is."""


class SourceUnavailable(SourceError):
    """The source is not there now, but may come (back)."""


def listing(names: Iterable[object], most: int = 70) -> str:
    """Names for an error message, cut off after `most`."""
    texts = [str(name) for name in names]
    if len(texts) > most:
        return f"{', '.join(texts[:most])}, ... ({len(texts)})"
    return ", ".join(texts) or "none"

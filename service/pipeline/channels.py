"""Matches a model's channels to a source's, by name."""

from collections.abc import Sequence

from ...drivers.errors import listing
from ...drivers.stream import StreamInfo
from ...models.montage import find
from ..errors import UsageError


def columns_for(channels: Sequence[str], info: StreamInfo, who: str = "The model") -> list[int]:
    columns = find(info.channels, channels)
    if len(columns) < len(channels):
        absent = [name for name in channels if not find(info.channels, [name])]
        raise UsageError(
            f'{who} needs the channels {listing(absent)}, which "{info.name}" does not have as EEG. '
            f"It has: {listing(info.channels)}. Rename with --channels, or train without them (--drop)."
        )
    return columns

"""XDF's chunks, and our own entries in it."""

from enum import IntEnum, StrEnum

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


class Role(StrEnum):
    """The type of a stream of our own recordings, repeated in its `desc/fusebci/role`."""

    EEG = "EEG"
    MARKERS = "Markers"
    LABELS = "Labels"
    PREDICTIONS = "Predictions"


def length(count: int) -> bytes:
    """XDF's integer of variable length."""
    size = 1 if count < 1 << 8 else 4 if count < 1 << 32 else 8
    return bytes([size]) + count.to_bytes(size, "little")


def chunk(tag: Tag, content: bytes) -> bytes:
    return length(len(content) + 2) + tag.to_bytes(2, "little") + content


def whole_chunks(content: bytes) -> bytes:
    """A file without its cut-off end, from which pyxdf would make up a sample, or fail."""
    end = len(MAGIC)
    while end < len(content):
        size = content[end]
        count = int.from_bytes(content[end + 1 : end + 1 + size], "little")
        following = end + 1 + size + count
        if size in (1, 4, 8) and count >= 2 and following <= len(content):
            end = following
        elif (boundary := content.find(BOUNDARY, end)) >= 0:  # Damage, past which pyxdf finds its way.
            end = boundary + len(BOUNDARY)
        else:
            break
    return content[:end]

"""Cuts a stream into chunks."""

from itertools import cycle

from hypothesis import strategies as st

chunk_sizes = st.lists(st.integers(1, 12) | st.integers(1, 700), min_size=1, max_size=6)


def pieces(length, sizes):
    start = 0
    for size in cycle(sizes):
        if start >= length:
            return
        yield slice(start, min(length, start + size))
        start += size

"""Records a session as XDF. It only appends, so whatever was flushed survives a crash."""

import json
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from os import PathLike, fsync
from pathlib import Path
from typing import BinaryIO
from xml.sax.saxutils import escape

import numpy as np

from ..stream import Marker, Samples, StreamInfo, Times
from .xdf_format import BOUNDARY, MAGIC, Role, Tag, chunk, length

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_BOUNDARY_BYTES = 1 << 20
"""After damage, a reader resumes at the next boundary."""


@dataclass
class _Stream:
    id: bytes
    first: float
    last: float
    count: int = 0


class XdfWriter:
    """For one thread. An OSError, such as a full disk, passes to the caller; the file stays readable."""

    def __init__(self, directory: str | PathLike[str]) -> None:
        self.path, self._file = _create(Path(directory))
        self._streams: dict[StreamInfo | Role, _Stream] = {}
        self._time = 0.0
        self._unbounded = 0
        self._unwritten = bytearray(MAGIC)
        try:
            self._write(chunk(Tag.FILE_HEADER, _info(_element("version", "1.0"))))
        except OSError:
            self._file.close()
            raise

    def add_eeg(self, info: StreamInfo, samples: Samples, stamps: Times) -> None:
        """Samples x `info.columns`, and a stamp for each sample."""
        if samples.shape != (len(stamps), len(info.columns)):
            raise ValueError(f"Expected {len(stamps)} x {len(info.columns)} samples, not {samples.shape}.")
        if not len(stamps):
            return
        rows = np.empty(len(stamps), [("size", "u1"), ("stamp", "<f8"), ("values", "<f8", samples.shape[1:])])
        rows["size"], rows["stamp"], rows["values"] = 8, stamps, samples
        self._add(info, rows.tobytes(), len(rows), float(stamps[0]), float(stamps[-1]))

    def add_marker(self, marker: Marker) -> None:
        details = {key: getattr(marker, key) for key in ("duration", "trial", "label", "stimulus")}
        self._add_texts(Role.MARKERS, (marker.text, json.dumps(details, default=float)), marker.onset)

    def add_label(self, trial: str, label: str) -> None:
        """A label that came after its trial's marker."""
        markers = self._streams.get(Role.MARKERS)
        # Clients may reuse an id, so the reader needs to know which markers had come by now.
        entry = {"trial": trial, "label": label, "markers": markers.count if markers else 0}
        self._add_texts(Role.LABELS, (json.dumps(entry),), self._time)

    def add_message(self, json_text: str, time: float) -> None:
        self._add_texts(Role.PREDICTIONS, (json_text,), time)

    def flush(self) -> None:
        """Brings all that was added onto the disk."""
        self._write(b"")
        fsync(self._file.fileno())

    def close(self) -> None:
        if self._file.closed:
            return
        with self._file:
            for stream in self._streams.values():
                footer = _info(
                    _element("first_timestamp", stream.first),
                    _element("last_timestamp", stream.last),
                    _element("sample_count", stream.count),
                )
                self._write(chunk(Tag.STREAM_FOOTER, stream.id + footer))
            self.flush()

    def _add_texts(self, role: Role, texts: Sequence[str], time: float) -> None:
        cells = (text.encode("utf-8", "replace") for text in texts)
        sample = struct.pack("<Bd", 8, time) + b"".join(length(len(cell)) + cell for cell in cells)
        self._add(role, sample, 1, float(time), float(time))

    def _add(self, key: StreamInfo | Role, samples: bytes, number: int, first: float, last: float) -> None:
        chunks = []
        stream = self._streams.get(key)
        if stream is None:
            stream = self._streams[key] = _Stream(struct.pack("<I", len(self._streams) + 1), first, last)
            chunks.append(chunk(Tag.STREAM_HEADER, stream.id + _header(key)))
            # All streams share one clock, but readers warn of a stream that does not say so.
            chunks.append(chunk(Tag.CLOCK_OFFSET, stream.id + struct.pack("<dd", first, 0.0)))
        chunks.append(chunk(Tag.SAMPLES, stream.id + length(number) + samples))
        self._unbounded += len(samples)
        if self._unbounded >= _BOUNDARY_BYTES:
            chunks.append(chunk(Tag.BOUNDARY, BOUNDARY))
            self._unbounded = 0
        try:
            self._write(b"")
        except OSError:
            # The disk is still full. These samples are given up, or memory would fill as well.
            if not stream.count:
                del self._streams[key]
            raise
        stream.count, stream.last, self._time = stream.count + number, last, last
        self._write(b"".join(chunks))

    def _write(self, content: bytes) -> None:
        """Keeps what a full disk did not take, so that the chunk is completed once there is room again."""
        self._unwritten += content
        while self._unwritten:
            del self._unwritten[: self._file.write(self._unwritten)]


def _create(directory: Path) -> tuple[Path, BinaryIO]:
    directory.mkdir(parents=True, exist_ok=True)
    stem = f"fusebci_{datetime.now():%Y-%m-%d_%H-%M-%S}"
    numbers = count(2)
    path = directory / f"{stem}.xdf"
    while True:
        try:
            return path, path.open("xb", buffering=0)
        except FileExistsError:
            path = directory / f"{stem}_{next(numbers)}.xdf"


def _header(key: StreamInfo | Role) -> bytes:
    if isinstance(key, StreamInfo):
        role, name, rate, form = Role.EEG, key.name, key.rate, "double64"
        channels = [(label, "EEG", "microvolts") for label in key.channels]
        channels += [(label, "misc", "unknown") for label in key.aux]
        stamps = _element("stamps", "exact") if key.exact else ""
        stamps += _element("slack", key.slack) if key.slack else ""
    else:
        role, name, rate, form, stamps = key, f"fusebci-{key.lower()}", 0.0, "string", ""
        labels = ("text", "details") if key is Role.MARKERS else ("json",)
        channels = [(label, str(key), "unknown") for label in labels]
    listed = "".join(
        f"<channel>{_element('label', label)}{_element('type', kind)}{_element('unit', unit)}</channel>"
        for label, kind, unit in channels
    )
    return _info(
        _element("name", name),
        _element("type", role),
        _element("channel_count", len(channels)),
        _element("nominal_srate", rate),
        _element("channel_format", form),
        f"<desc><channels>{listed}</channels><fusebci>{_element('role', role)}{stamps}</fusebci></desc>",
    )


def _element(tag: str, value: object) -> str:
    return f"<{tag}>{escape(_NOT_IN_XML.sub('?', str(value)))}</{tag}>"


def _info(*elements: str) -> bytes:
    return f'<?xml version="1.0"?><info>{"".join(elements)}</info>'.encode()

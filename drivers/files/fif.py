"""FIF files, continuous or cut into epochs."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..stream import EpochFile, Recording, SourceOptions
from .from_mne import Contents, annotations, continuous, epoched
from .pauses import UNKNOWN_PAUSE


def read_fif(path: Path, options: SourceOptions) -> Recording | EpochFile:
    import mne

    # People do not keep to MNE's endings, so the content decides.
    try:
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes")  # pyright: ignore[reportArgumentType]
    except ValueError as not_raw:
        try:
            epochs = mne.read_epochs(path, proj=False)
        except ValueError as not_epochs:
            raise ValueError(f"{not_raw}; {not_epochs}") from not_epochs
        return epoched(path, epochs, "V", options)
    rate, markers, units = raw.info["sfreq"], annotations(raw), ["V"] * len(raw.ch_names)
    values = np.asarray(raw.get_data())
    joins = {round(m.onset * rate): UNKNOWN_PAUSE for m in markers if m.text == "EDGE boundary"}
    file = Contents(rate, values, raw.ch_names, raw.get_channel_types(), units, markers, joins)
    recording = continuous(path, file, options)
    # MNE fills what the amplifier skipped with zeros.
    kept = np.ones(values.shape[1], dtype=bool)
    for skip in markers:
        if skip.text == "BAD_ACQ_SKIP":
            kept[max(round(skip.onset * rate), 0) : round((skip.onset + skip.duration) * rate)] = False
    return recording if kept.all() or not kept.any() else _only(recording, kept)


def _only(recording: Recording, kept: np.ndarray) -> Recording:
    places = np.cumsum(kept) - 1
    events = tuple((int(places[index]), text) for index, text in recording.events if kept[index])
    return replace(recording, samples=recording.samples[kept], stamps=recording.stamps[kept], events=events)

"""Picks the reader for a file, and keeps its library quiet."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from ..errors import SourceError, listing
from ..stream import EpochFile, Recording, SourceOptions
from .brainvision import read_brainvision
from .csv_recording import read_csv
from .edf import read_edf
from .eeglab import read_eeglab
from .fif import read_fif
from .text import existing
from .xdf import read_xdf

Reader = Callable[[Path, SourceOptions], Recording | EpochFile]

_FORMATS: dict[str, tuple[Reader, tuple[str, ...]]] = {
    "BrainVision": (read_brainvision, (".vhdr", ".vmrk", ".eeg")),
    "EDF or BDF": (read_edf, (".edf", ".bdf")),
    "FIF": (read_fif, (".fif", ".fif.gz")),
    "EEGLAB": (read_eeglab, (".set", ".fdt")),
    "XDF": (read_xdf, (".xdf", ".xdfz", ".xdf.gz")),
    "a table": (read_csv, (".csv", ".tsv", ".txt")),
}
_AS_IT_IS = SourceOptions()


def read_recording(path: str | PathLike[str], options: SourceOptions = _AS_IT_IS) -> Recording | EpochFile:
    """Reads a recording in any supported format. Whatever is wrong with the file is a SourceError."""
    path = existing(path)
    known = [name for name, (_, suffixes) in _FORMATS.items() if path.name.lower().endswith(suffixes)]
    if not known:
        endings = listing(suffix for _, suffixes in _FORMATS.values() for suffix in suffixes)
        raise SourceError(f"{path.name} is in no known format. The name must end in one of: {endings}.")
    try:
        if not path.stat().st_size:
            raise SourceError(f"{path.name} is empty (0 bytes). Copy or export the recording again.")
        with _quiet():
            return _FORMATS[known[0]][0](path, options)
    except SourceError:
        raise
    except PermissionError as error:
        raise SourceError(
            f"Cannot read {path.name}: {error}. Check its permissions, and close it in other programs."
        ) from error
    except Exception as error:  # On a damaged file, the libraries fail in every way.
        raise SourceError(
            f"{path.name} cannot be read as {known[0]} ({type(error).__name__}: {str(error)[:300]}). "
            "It may be damaged, cut off or in another format. Copy or export it again."
        ) from error


@contextmanager
def _quiet() -> Iterator[None]:
    loggers = {logger: logger.disabled for logger in map(logging.getLogger, ("mne", "pyxdf.pyxdf"))}
    try:
        for logger in loggers:
            logger.disabled = True
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        for logger, disabled in loggers.items():
            logger.disabled = disabled

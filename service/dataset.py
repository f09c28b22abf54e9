"""From files to labelled trials."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..drivers.errors import listing
from ..drivers.sources import read_settled
from ..drivers.stream import EpochFile, Marker, Recording, SourceOptions
from ..models.preprocessing import Preprocessing
from ..models.progress import track
from ..models.trials import Trials
from .classes import ClassMap, classes_of, found_markers, own_classes, parse_classes
from .epoch_options import EpochOptions
from .errors import UsageError
from .participants import FileLabel, label_files
from .pipeline.channels import columns_for
from .pipeline.offline import cut_epoch_file, cut_recording
from .pipeline.trial import Epoch, Rejection, Trial


@dataclass(frozen=True)
class TrialOptions:
    classes: str | None = None
    """As typed: `face=2,house=1`."""
    source: SourceOptions = field(default_factory=SourceOptions)
    epochs: EpochOptions = field(default_factory=EpochOptions)
    onset_offset: float = 0.0
    participants: Path | None = None
    """A table that labels whole files."""
    label_column: str | None = None
    people: str = "names"
    """"names" reads sub-XX from each path, "files" takes each file for a person, "one" all for one."""


@dataclass(frozen=True)
class Dataset:
    trials: Trials
    preprocessing: Preprocessing
    classes: ClassMap
    rejected: Counter[str]
    """Trials that could not be cut, by reason."""


@dataclass(frozen=True)
class Run:
    """A file that has been read."""

    path: Path
    content: Recording | EpochFile
    whole: FileLabel | None


def load_trials(paths: Sequence[Path], recipe: str, options: TrialOptions) -> Dataset:
    return cut_runs(read_runs(paths, options), recipe, options)


def read_runs(paths: Sequence[Path], options: TrialOptions) -> list[Run]:
    paths = [Path(path) for path in paths]
    if twice := [path for path, count in Counter(path.resolve() for path in paths).items() if count > 1]:
        raise UsageError(f"{twice[0]} is named twice, so it would be tested on itself. Name each file once.")
    contents = [read_settled(path, options.source) for path in track(paths, "Reading files")]
    table = options.participants
    labels = label_files(paths, table, options.label_column, options.source.encoding) if table else {}
    return [Run(path, content, labels.get(path)) for path, content in zip(paths, contents, strict=True)]


def cut_runs(runs: Sequence[Run], recipe: str, options: TrialOptions, like: Dataset | None = None) -> Dataset:
    """With `like`, the trials get that data set's channels, window and classes."""
    first = runs[0].content.info
    if like:
        channels, settings, classes = like.trials.channels, like.preprocessing, like.classes
    else:
        channels = options.epochs.channels(first)
        settings = options.epochs.preprocessing(recipe, first.rate, _covered(runs))
        classes = _classes(runs, options)
    parts, rejected = [], Counter[str]()
    for run in runs:
        columns_for(
            channels, run.content.info, f'To join "{first.name}", each file' if not like else "The model"
        )
        epochs = []
        for result in _cut(run, classes, channels, settings, options.onset_offset):
            if isinstance(result, Epoch):
                epochs.append(result)
            else:
                rejected[result.reason] += 1
        if epochs:
            parts.append(_as_trials(run, epochs, channels, settings, options.people))
    found = {label for part in parts for label in part.labels.tolist()}
    if absent := [name for name in classes if name not in found]:
        wanted = listing(f'"{name}" (marker {" or ".join(classes[name])})' for name in absent)
        markers = found_markers(marker for run in runs for marker in _markers(run))
        lost = f" Trials that could not be cut: {dict(rejected)}." if rejected else ""
        raise UsageError(
            f"There is no trial of the class {wanted}. {markers}{lost} Check --classes and the window."
        )
    return Dataset(parts[0].joined(*parts[1:]), settings, classes, rejected)


def _covered(runs: Sequence[Run]) -> tuple[float, float] | None:
    """The window that all files of epochs have."""
    files = [run.content for run in runs if isinstance(run.content, EpochFile)]
    if not files:
        return None
    return max(f.tmin for f in files), min(f.tmin + f.epochs.shape[2] / f.info.rate for f in files)


def _markers(run: Run) -> Sequence[Marker]:
    content = run.content
    if run.whole is None:
        return content.markers
    if isinstance(content, EpochFile):
        return [replace(marker, label=run.whole.label) for marker in content.markers]
    start, end = float(content.stamps[0]), float(content.stamps[-1]) + 1 / content.info.rate
    return [Marker(run.whole.label, start, end - start, label=run.whole.label)]


def _classes(runs: Sequence[Run], options: TrialOptions) -> ClassMap:
    if options.classes:
        return parse_classes([options.classes])
    cut = all(run.whole or isinstance(run.content, EpochFile) for run in runs)
    return own_classes((marker for run in runs for marker in _markers(run)), cut)


def _cut(
    run: Run, classes: ClassMap, channels: Sequence[str], settings: Preprocessing, offset: float
) -> Iterator[Epoch | Rejection]:
    content, markers = run.content, _markers(run)
    chosen = []
    for index, marker in enumerate(markers):
        names = classes_of(marker, classes)
        if len(names) > 1:
            raise UsageError(
                f'The marker "{marker.text}" fits the classes {listing(names)}. '
                "Name classes that do not overlap."
            )
        if names:
            chosen.append((index, replace(marker, label=names[0], onset=marker.onset + offset)))
    if isinstance(content, EpochFile):
        if settings.step or offset:
            raise UsageError(
                f"{run.path} is already cut into epochs, so --window and --onset-offset do not apply. "
                "Use the continuous recording."
            )
        return cut_epoch_file(
            content, [(i, Trial(str(i), marker)) for i, marker in chosen], channels, settings
        )
    if settings.step:
        ends = [marker.onset + offset for marker in markers[1:]] + [float(content.stamps[-1])]
        starts = [one for i, marker in chosen for one in _windows(marker, ends[i], settings)]
    elif run.whole:
        raise UsageError("A label for a whole file needs sliding windows. Give --window SECONDS, and --step.")
    else:
        starts = [marker for _, marker in chosen]
    trials = [Trial(str(number), marker) for number, marker in enumerate(starts)]
    return cut_recording(content, trials, channels, replace(settings, step=None))


def _windows(marker: Marker, following: float, settings: Preprocessing) -> Iterator[Marker]:
    """The windows that lie inside a marker's duration, or else between it and the next marker."""
    length = marker.duration if marker.duration > 2 / settings.rate else following - marker.onset
    room = length - settings.tmax + 0.5 / settings.rate
    for start in np.arange(-settings.tmin, room, settings.step):
        yield replace(marker, onset=marker.onset + float(start), duration=0.0)


def _entity(path: Path, key: str) -> str:
    found = re.findall(
        rf"(?<![a-z0-9]){key}-([a-z0-9]+)", "/".join(path.absolute().parts[-4:]), re.IGNORECASE
    )
    return f"{key}-{found[-1]}" if found else "1"


def _as_trials(
    run: Run, epochs: list[Epoch], channels: Sequence[str], settings: Preprocessing, people: str
) -> Trials:
    if people not in ("names", "files", "one"):
        raise UsageError(f'--people is "{people}". Use names, files or one.')
    named = run.whole.person if run.whole else _entity(run.path, "sub")
    person = {"names": named, "files": str(run.path), "one": "1"}[people]
    markers = [epoch.trial.marker for epoch in epochs]
    start = float(run.content.stamps[0]) if isinstance(run.content, Recording) else 0.0
    return Trials(
        epochs=np.array([epoch.data for epoch in epochs]),
        labels=np.array([marker.label for marker in markers]),
        rate=settings.rate,
        tmin=settings.tmin,
        channels=tuple(channels),
        onsets=np.array([marker.onset - start for marker in markers]),
        runs=np.full(len(epochs), str(run.path)),
        sessions=np.full(len(epochs), _entity(run.path, "ses")),
        people=np.full(len(epochs), person),
        stimuli=np.array([marker.stimulus or marker.text for marker in markers]),
    )

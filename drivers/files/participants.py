"""A table of people, their groups and their recordings."""

import re
import unicodedata
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from ..errors import SourceError, listing
from .table import Table, given, read_table
from .text import existing

_IDS = ("participant_id", "participant", "subject_id", "subject", "id")
_FILES = ("file", "files", "filename", "file_name", "path")
_LABELS = ("group", "label", "class", "diagnosis", "condition")
_RECORDINGS = (".vhdr", ".edf", ".bdf", ".fif", ".fif.gz", ".set", ".xdf")
_TABLES = (".csv", ".tsv", ".txt")
_SIDECAR = re.compile(r"_(events|channels|electrodes|scans|sessions|beh)\.tsv$")
_NOT_RAW = {"derivatives", "sourcedata", "code", "stimuli"}


@dataclass(frozen=True)
class Participant:
    id: str
    label: str
    files: tuple[Path, ...]


def read_participants(
    path: str | PathLike[str], column: str | None = None, encoding: str | None = None
) -> list[Participant]:
    """The people of a BIDS-style participants table, with the label in `column`.

    Files are those of a `file` column (a row for each), relative to the table. Without one, they are the
    recordings in and below the table's folder that have the person's id in their path. A person whose
    files have different labels gets an entry for each label.
    """
    table = read_table(path, encoding, expect=_IDS)
    who, where = table.find(*_IDS) or "", table.find(*_FILES)
    what = _label_column(table, column, (who, where))
    found: list[Path] | None = None
    people: dict[tuple[str, str], Participant] = {}
    owners: dict[Path, str] = {}
    for line, row in table.records():
        person, label, place = given(row[who]), table.marker(row[what]), f"Line {line} of {table.path.name}"
        if not (person and label):
            raise SourceError(f"{place} has no {what if person else who}. Fill it in, or remove the line.")
        known = people.get((person, label), Participant(person, label, ()))
        if where and given(row[where]):
            files = [existing(table.path.parent / row[where].replace("\\", "/"))]
        else:
            found = _recordings(table.path) if found is None else found
            files = _files_of(person, found, table.path)
        for file in files:
            if (owner := owners.setdefault(file.resolve(), named := f"{person} ({label})")) != named:
                raise SourceError(
                    f"{place}: {file.name} would belong to both {owner} and {named}. "
                    "Give each row's own recording in a column called file."
                )
        people[person, label] = Participant(person, label, tuple(dict.fromkeys((*known.files, *files))))
    if not people:
        raise SourceError(f"{table.path.name} lists nobody. Add a row for each person.")
    _refuse_two_spellings(table, {person.label for person in people.values()})
    return list(people.values())


def _label_column(table: Table, column: str | None, taken: tuple[str | None, ...]) -> str:
    others = [name for name in table.header if name and table.find(name) not in taken]
    key = table.find(column) if column else table.find(*_LABELS, *(others if len(others) == 1 else ()))
    if key is None:
        raise SourceError(
            f'{table.path.name} has no column "{column or _LABELS[0]}". It has: {listing(table.header)}. '
            "Name the one that holds the classes with --label-column."
        )
    return key


def _refuse_two_spellings(table: Table, labels: set[str]) -> None:
    spellings: dict[str, str] = {}
    for label in sorted(labels):
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".,;")
        if (other := spellings.setdefault(plain, label)) != label:
            raise SourceError(
                f'{table.path.name} has both "{other}" and "{label}". Spell each label one way.'
            )


def _recordings(table: Path) -> list[Path]:
    """Relative to the table's folder."""
    files = (file.relative_to(table.parent) for file in table.parent.rglob("*") if file != table)
    return sorted(
        file
        for file in files
        if file.name.lower().endswith(_RECORDINGS + _TABLES)
        and not _SIDECAR.search(file.name)
        and not any(part in _NOT_RAW or part.startswith(".") for part in file.parts)
    )


def _files_of(person: str, recordings: list[Path], table: Path) -> list[Path]:
    # A bare number must not be found in `run-01`.
    bare = r"(?:(?:^|/)|(?<![a-z])(?:sub|subj|subject|s|p)[-_]?)" if person.isdigit() else r"(?<![^\W_])"
    pattern = re.compile(rf"{bare}{re.escape(person)}(?![^\W_])", re.IGNORECASE)
    own = [file for file in recordings if pattern.search(file.as_posix())]
    # Beside a real recording, a text file is a log.
    own = [file for file in own if file.name.lower().endswith(_RECORDINGS)] or own
    if not own:
        raise SourceError(
            f"No recording in the folder of {table.name} has {person} in its path. There are: "
            f"{listing(recordings)}. Name it in a column called file, or remove that person's line."
        )
    return [table.parent / file for file in own]

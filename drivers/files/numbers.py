"""Numbers as spreadsheets write them."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset({"", "n/a", "na", "nan", "null", "none", "#n/a"})

_SPACES = r"[ '’\xa0\u202f]"
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+|[1-9]\d{{0,2}}(?:(?:[{other}]|{_SPACES})\d{{3}})+"
        rf"(?:[{mark}]\d*)?){_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return any(spelling.fullmatch(_signed(cell)) for spelling in _SPELLINGS.values())


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The mark that a table's numbers show; None if a comma could as well group thousands."""
    certain = {".": 0, ",": 0}
    doubtful = set()
    for cell in map(_signed, cells):
        if _EITHER.fullmatch(cell):
            doubtful.add(cell[-4])
        elif "." in cell or "," in cell:
            for mark, spelling in _SPELLINGS.items():
                certain[mark] += bool(spelling.fullmatch(cell))
    if any(certain.values()):
        return max(certain, key=certain.__getitem__)
    if "," not in doubtful:
        return "."
    return "," if delimiter == ";" and "." not in doubtful else None


def parse(cell: str, mark: str | None) -> float | None:
    """NaN for a missing value, and None for a cell that is no number, or might be either of two."""
    cell = _signed(cell)
    if cell.lower() in MISSING:
        return math.nan
    if _EITHER.fullmatch(cell) and cell[-4] != mark:
        return None
    # Where the spelling leaves no doubt, a cell may depart from the table's mark.
    for own in (mark or ".", ".", ","):
        if _SPELLINGS[own].fullmatch(cell):
            return float(re.sub(rf"[^\d{own}eE+-]", "", cell).replace(",", "."))
    return float(cell) if cell.lower().lstrip("+-") in ("inf", "infinity", "nan") else None


def _signed(cell: str) -> str:
    return cell.strip().replace("\u2212", "-")

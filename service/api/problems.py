"""How errors reach a client."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from ...drivers.errors import SourceError
from ...models.errors import ModelError
from ..errors import NotFound, NotNow, OverLimit, UsageError

EXPECTED = (UsageError, ModelError, SourceError)


class Problem(BaseModel):
    detail: str


def status_of(error: Exception) -> int:
    return {NotFound: 404, NotNow: 409, OverLimit: 429}.get(type(error), 422)


def explain(errors: Sequence[Any]) -> str:
    """Pydantic's findings as one text. The input is not repeated, since it may be huge or no valid JSON."""
    places = (".".join(str(part)[:80] for part in error["loc"] if part != "body") for error in errors[:5])
    found = (f"{place or 'body'}: {error['msg']}" for place, error in zip(places, errors, strict=False))
    text = f"The request cannot be used ({'; '.join(found)}). See /docs for its form."
    return text.encode(errors="replace").decode()

"""How a model's epochs are made from a continuous signal."""

import math
from dataclasses import dataclass, replace

from .errors import ModelError

REFERENCES = ("none", "average")


@dataclass(frozen=True)
class Preprocessing:
    """A causal Butterworth band-pass, a reference, and a window sampled at `rate`."""

    low: float
    high: float
    tmin: float
    tmax: float
    rate: float = 256.0
    """In a recipe's defaults this is a ceiling: see `for_stream`."""
    order: int = 2
    reference: str = "none"
    step: float | None = None
    """Seconds between sliding windows. None locks the epochs to markers."""

    def __post_init__(self) -> None:
        if not 0 <= self.low < self.high < math.inf:
            raise ModelError(
                f"The band {self.low}-{self.high} Hz is empty. Give a low edge below the high one."
            )
        if not (0 < self.rate <= 1e5 and 1 <= self.order <= 8):
            raise ModelError(f"A rate of {self.rate} Hz with filter order {self.order} is out of range.")
        if not (-60 <= self.tmin < self.tmax <= 600 and self.samples >= 2):
            raise ModelError(
                f"The window from {self.tmin} to {self.tmax} s cannot be used. "
                "Give a start before the end, in seconds, between -60 and 600."
            )
        if self.reference not in REFERENCES:
            raise ModelError(f'There is no reference "{self.reference}". Use {" or ".join(REFERENCES)}.')
        if self.step is not None and not 0.01 <= self.step < math.inf:
            raise ModelError(f"A step of {self.step} s cannot be used. Give at least 0.01 s.")

    @property
    def samples(self) -> int:
        return round((self.tmax - self.tmin) * self.rate)

    def for_stream(self, rate: float) -> "Preprocessing":
        """These defaults for a recording at `rate`: a whole fraction of it, and a band that fits."""
        own = rate / math.ceil(rate / self.rate - 0.01) if rate > self.rate else rate
        start = round(self.tmin * own) / own
        return replace(self, rate=own, high=min(self.high, 0.45 * own), tmin=start)

"""Electrodes by name: when two names mean the same one, and where it sits."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from .arrays import Floats

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DECORATION = re.compile(r"^EEG[ _-]+|-(REF|LE|AR|AVG)$|[. ]+$")


def electrode(name: str) -> str:
    """The key under which spellings agree: `Fc5.` and `FC5`, `EEG Fp1-Ref` and `FP1`, `T5` and `P7`."""
    key = _DECORATION.sub("", name.strip().upper())
    return _OLD_NAMES.get(key, key)


def find(channels: Sequence[str], wanted: Iterable[str]) -> list[int]:
    """The indices in `channels` of those `wanted` electrodes that it has, in the order of `wanted`."""
    by_name = {name: index for index, name in enumerate(channels)}
    by_key = {electrode(name): index for index, name in enumerate(channels)}
    found = (by_name.get(name, by_key.get(electrode(name))) for name in wanted)
    return [index for index in found if index is not None]


def positions(channels: Sequence[str]) -> Floats:
    """Channels x 2, seen from above with the nose up and Cz at 0; NaN where the name is unknown.

    The distance from Cz is the angle from it, with 1 at the level of the ears and the nasion.
    Names are those of the 10-05 system, or of a BioSemi or EGI dense cap.
    """
    keys = [electrode(name) for name in channels]
    layouts = (_layout(name) for name in ("spherical_1005", "biosemi128", "biosemi256", "GSN-HydroCel-257"))
    best: dict[str, Floats] = {}
    for layout in layouts:
        if sum(key in layout for key in keys) > sum(key in best for key in keys):
            best = layout
        if all(key in best for key in keys):
            break
    return np.array([best.get(key, (np.nan, np.nan)) for key in keys], dtype=np.float64).reshape(-1, 2)


@cache
def _layout(montage: str) -> dict[str, Floats]:
    from mne.channels import make_standard_montage

    layout = {}
    for name, (x, y, z) in make_standard_montage(montage).get_positions()["ch_pos"].items():
        radius, bearing = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
        layout[electrode(name)] = radius * np.array([np.cos(bearing), np.sin(bearing)])
    return layout

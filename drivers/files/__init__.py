"""Readers of recordings."""

from .participants import Participant, read_participants
from .reader import read_recording

__all__ = ["Participant", "read_participants", "read_recording"]

"""Simulated EEG. It proves plumbing, never accuracy."""

from .brain import CATEGORIES, CHANNELS, RATE
from .experiment import simulate_recording

__all__ = ["CATEGORIES", "CHANNELS", "RATE", "simulate_recording"]

"""Simulated EEG. It proves plumbing, never accuracy."""

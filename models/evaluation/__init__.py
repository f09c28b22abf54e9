"""Cross-validation that does not leak."""

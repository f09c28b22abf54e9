"""One-file clients for stimulus software."""

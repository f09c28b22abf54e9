"""Joins drivers and models: the pipeline, the live service, its API and the command line."""

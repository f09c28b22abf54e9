"""What the models raise. Every message names the cause and the remedy."""


class ModelError(ValueError):
    """Trials, settings or a model file cannot be used as they are."""

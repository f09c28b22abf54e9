"""What the service raises. Every message names the cause and the remedy."""


class UsageError(ValueError):
    """An argument, a setting or a request cannot be used as it is."""


class NotNow(UsageError):
    """The request is sound, but the service is not in a state to follow it."""


class NotFound(UsageError):
    pass


class OverLimit(UsageError):
    pass

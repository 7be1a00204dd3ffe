"""The errors that reach a user as one plain message."""


class InputError(ValueError):
    """Bad input: a file, message, option or setting. The text says what, where and what to do."""


class OperationError(RuntimeError):
    """The input was fine, but the work could not be done: no daemon, a port in use, a full disk."""

"""The failures that reach the user as a message rather than a traceback."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the cure."""


class ConvergenceError(RuntimeError):
    """An iteration stopped short of its tolerance, so there is no result."""

"""Errors whose message is meant for the user, and is shown without a traceback."""


class LithoscopeError(Exception):
    """Base of every error that Lithoscope raises on purpose."""


class InputError(LithoscopeError, ValueError):
    """A file, setting or argument is wrong. The message names it, the cause and the cure."""


class StageError(LithoscopeError):
    """A stage could not finish, or was left with nothing."""


def first_line(error: BaseException) -> str:
    """Another library's error, cut down to fit in one line of ours."""
    lines = str(error).strip().splitlines()
    return lines[0][:200] if lines else type(error).__name__

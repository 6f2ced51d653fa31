"""Faults of the machine, which say nothing about the data and so must never be stored as if they did."""

import errno

from lithoscope.core.errors import StageError

_PASSING = {errno.EIO, errno.ESTALE, errno.ENOSPC, errno.EDQUOT, errno.ENOMEM, errno.EMFILE, errno.ENFILE}
_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}


class FaultError(StageError):
    """The disk, the memory or the workers failed, so no other stage is worth trying."""


def raise_machine_fault(error: BaseException) -> None:
    """Raise the fault that lies behind a reader's error, if it is one that may pass."""
    cause = error.__context__
    while cause is not None:
        if isinstance(cause, MemoryError) or (isinstance(cause, OSError) and cause.errno in _PASSING):
            raise cause from None
        cause = cause.__context__


def explain_fault(error: OSError | MemoryError) -> str:
    """The cause and the cure."""
    if isinstance(error, MemoryError):
        return "ran out of memory; run again with fewer --workers or on a larger machine, and the run resumes"
    cure = "the disk or its quota is full, so free some space" if error.errno in _FULL else "mend that"
    return f"{error.filename or 'a file'}: {error.strerror or error}; {cure} and run again, and the run resumes"

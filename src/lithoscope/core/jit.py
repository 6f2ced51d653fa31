"""The one way in which code is compiled."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN means "no such mode" here, so the flags that assume finite numbers stay off.
_SAFE_MATH = {"contract", "arcp", "nsz"}
_PACKAGE = Path(__file__).parent.parent


def jit(function: Function | None = None, *, inline: bool = False, reorder_sums: bool = False) -> Any:
    """Compile a function, and cache the result on disk.

    ``inline`` marks a small kernel that is compiled into its callers. ``reorder_sums`` lets the compiler
    vectorise a reduction.
    """

    def decorate(function: Function) -> Function:
        flags = _SAFE_MATH | {"reassoc"} if reorder_sums else _SAFE_MATH
        compiled = numba.njit(function, fastmath=flags, error_model="numpy", forceinline=inline)
        if not inline:
            _cache_on_disk(compiled, function.__module__.split(".")[1])
        return cast(Function, compiled)

    return decorate if function is None else decorate(function)


def _cache_on_disk(compiled: Any, subpackage: str) -> None:
    # Numba tries the package's folder, then the user's cache. With neither writable it compiles each time.
    with suppress(RuntimeError):
        compiled.enable_caching()
        # Numba watches only the function's own file, and would keep stale copies of kernels from others.
        compiled._cache._cache_file._source_stamp = _source_stamp(subpackage)


@cache
def _source_stamp(subpackage: str) -> str:
    digest = hashlib.sha256()
    for folder in sorted({"core", "layered", subpackage}):
        for path in sorted((_PACKAGE / folder).glob("*.py")):
            source = path.read_bytes()
            if b"numba" in source or b"@jit" in source:
                digest.update(source)
    return digest.hexdigest()

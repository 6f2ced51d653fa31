"""A short name for any value, the same on every machine and in every run."""

import dataclasses
import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel


def fingerprint(*values: Any) -> str:
    """A digest of numbers, text, arrays, tables, settings and containers of them.

    A dataclass's field with ``compare=False`` does not count.
    """
    digest = hashlib.sha256()
    _feed(values, digest.update)
    return digest.hexdigest()[:32]


def _feed(value: Any, update: Callable[[bytes], None]) -> None:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bytes | bool | int | float):
        update(f"{value!r};".encode())
    elif isinstance(value, np.ndarray) and value.dtype.kind != "O":
        update(f"{value.dtype.str}{value.shape}".encode())
        update(value.tobytes())
    elif isinstance(value, BaseModel):
        _feed(value.model_dump(mode="json"), update)
    elif isinstance(value, pd.DataFrame):
        _feed({name: column.to_numpy() for name, column in value.items()}, update)
    elif isinstance(value, dict):
        _feed(list(value.items()), update)
    elif dataclasses.is_dataclass(value):
        _feed([getattr(value, field.name) for field in dataclasses.fields(value) if field.compare], update)
    elif isinstance(value, list | tuple | np.ndarray):
        update(b"[")
        for item in value:
            _feed(item, update)
        update(b"]")
    else:
        raise TypeError(f"a {type(value).__name__} has no fingerprint")

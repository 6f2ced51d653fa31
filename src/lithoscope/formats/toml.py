"""TOML as it is saved on any system."""

import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from lithoscope.core.errors import InputError
from lithoscope.formats.limits import STUDY_FILE_BYTES, STUDY_FILE_NESTING, check_limit
from lithoscope.formats.text import read_text

# Strings and comments, between which lies the structure.
_TOKENS = re.compile(r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*'|#.*)""")
_ODD_SPACES = str.maketrans({"\xa0": " ", "\u3000": " ", "\u200b": None})


def read_toml(path: Path) -> dict[str, Any]:
    """A file's tables. Lone backslashes in double quotes, as in a path pasted on Windows, stand for themselves."""
    parts = _TOKENS.split(read_text(path, STUDY_FILE_BYTES))
    structure = "x".join(parts[::2])
    brackets = accumulate(1 if mark in "[{" else -1 for mark in re.findall(r"[\[\]{}]", structure))
    dots = (piece.count(".") for piece in re.split(r"[\n,=]", structure))
    check_limit(path, max((0, *brackets, *dots)), STUDY_FILE_NESTING, "levels of nesting", "no setting has over three")
    parts[::2] = [part.translate(_ODD_SPACES) for part in parts[::2]]
    parts[1::2] = [_with_literal_backslashes(part) for part in parts[1::2]]
    try:
        return tomllib.loads("".join(parts))
    except (ValueError, RecursionError) as error:
        curly = re.search("[“”‘’，＝]", structure)
        cure = f"replace each {curly[0]} with its plain ASCII form" if curly else "mend that line"
        raise InputError(f"{path.name}: is not valid TOML: {str(error)[:200]}; {cure}") from None


def _with_literal_backslashes(token: str) -> str:
    """No setting holds a tab or a line break, so "data\\new" is a path. Only \\\\, \\" and \\u1234 are escapes."""
    if not token.startswith('"') or re.fullmatch(r'"(?:[^"\\]|\\(?:[\\"]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}))*+"', token):
        return token
    return token.replace("\\", "\\\\")

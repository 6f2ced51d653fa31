"""Text files, in whichever encoding they were saved."""

import codecs
import re
from pathlib import Path

from lithoscope.core.errors import InputError
from lithoscope.formats.limits import TEXT_BYTES, check_limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 65536
_CHINESE = "[\u3000-\u303f\u4e00-\u9fff\uff00-\uffef]"


def read_text(path: Path, limit: int = TEXT_BYTES) -> str:
    """The file's text, with every kind of line end as a newline."""
    try:
        check_limit(path, path.stat().st_size, limit, "bytes", "check that it is the right file, or split it")
        with path.open("rb") as file:
            # What is no text mostly shows it at once, and is then never read whole.
            _decode(path, file.read(_HEAD_BYTES), "replace")
            file.seek(0)
            return _decode(path, file.read(), "strict")
    except OSError as error:
        raise InputError(f"{path.name}: cannot be read ({error.strerror}); check the path and its rights") from None


def xml_bytes(text: str) -> bytes:
    """XML in UTF-8, less a declaration that may name another encoding. Entities could unpack to any size."""
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities, which are not expanded")
    return re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip()).encode()


def first_lines(path: Path) -> list[str]:
    """The first lines that are not empty, to tell a format by. One is cut short only if it is alone."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    lines = _decode(path, head, "replace").split("\n")
    return [
        line.strip()
        for line in (lines[: max(len(lines) - 1, 1)] if len(head) == _HEAD_BYTES else lines)
        if line.strip()
    ]


def _decode(path: Path, content: bytes, errors: str) -> str:
    try:
        encoding = _encoding(content)
        text = content.decode(encoding, "replace" if encoding == "utf-8" else errors)
    except UnicodeDecodeError:
        text = "\x00"
    if "\x00" in text:
        raise InputError(f"{path.name}: is not text in a known encoding; save it as UTF-8")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # One stray byte does not make another code page of much good UTF-8.
        others = re.findall(r"[^\x00-\x7f]", content.decode("utf-8", "replace"))
        if others.count("\ufffd") > len(others) / 5:
            return "gb18030" if _is_chinese(content) else "cp1252"
    return "utf-8"


def _is_chinese(content: bytes) -> bool:
    """Whether bytes that are not UTF-8 are GBK rather than Windows-1252.

    Common Chinese characters are pairs of high bytes. Western accents mostly stand alone, and pairs of them, as
    in Größe, lie inside a word of Latin letters.
    """
    try:
        text = content.decode("gb18030")
    except UnicodeDecodeError:
        return False
    others = re.findall(r"[^\x00-\x7f]", text)
    paired = sum(character.encode("gb18030")[1] >= 0xA1 for character in others)
    inside_words = len(re.findall(f"(?<=[A-Za-z]){_CHINESE}(?=[a-z])", text))
    return 2 * (paired - inside_words) >= len(others)

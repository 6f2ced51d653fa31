"""Dates and times, as people and spreadsheets spell them."""

import calendar
import re
from collections.abc import Iterable
from datetime import UTC, datetime

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+"
_CLOCK = re.compile(
    r"(?:[t\s,_]+|(?<=日))(?:at )?(\d{1,2})[:.时](\d{1,2})(?:[:.分](\d{1,2}(?:[.,]\d+)?)秒?|分)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?$"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t_ ]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?z?)?")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ]\s?(\d{1,2})[-/. ]\s?(\d{4})")
_CURE = "write it as 2010-03-24T13:45:00, in UTC"


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Whether dates such as 03/04/2010 begin with the day, where one such as 24/03/2010 among them shows it."""
    pairs = [(int(match[1]), int(match[2])) for text in texts if (match := _YEAR_LAST.match(text.strip()))]
    day_first, month_first = any(first > 12 for first, _ in pairs), any(second > 12 for _, second in pairs)
    return None if day_first == month_first else day_first


def parse_time(text: str, day_first: bool | None = None) -> float:
    """Seconds since 1970. A time with no zone is UTC. The message of a `ValueError` gives the cause and the cure."""
    text = re.sub(_WEEKDAY, "", " ".join(text.lower().split())[:80])
    if match := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = match.groups("0")
        return _midnight(int(year), int(month), int(day)) + _seconds(int(hour), int(minute), float(second))
    seconds = 0.0
    if (clock := _CLOCK.search(text)) is not None:
        hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups("0")
        hours = int(hour) % 12 + 12 * (half == "p") if half != "0" and int(hour) <= 12 else int(hour)
        offset = _seconds(int(zone_hours), int(zone_minutes), 0)
        seconds = _seconds(hours, int(minute), float(second.replace(",", "."))) + (offset if sign == "-" else -offset)
        text = text[: clock.start()]
    return _date(text.strip(), day_first) + seconds


def _date(text: str, day_first: bool | None) -> float:
    if match := re.fullmatch(r"(\d{4})(?:[-/. 年]\s?(\d{1,2})[-/. 月]\s?(\d{1,2})日?|(\d\d)(\d\d))", text):
        return _midnight(int(match[1]), int(match[2] or match[4]), int(match[3] or match[5]))
    if (match := re.fullmatch(r"(\d{4})[-/.,](\d{3})", text)) and 0 < int(match[2]) <= 365 + calendar.isleap(
        int(match[1])
    ):
        return _midnight(int(match[1]), 1, 1) + (int(match[2]) - 1) * 86400
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        if day_first is None and first != second and max(first, second) <= 12:
            raise ValueError(f"that may be day/month or month/day, so {_CURE}")
        swapped = first > 12 if day_first is None else day_first
        return _midnight(year, *((second, first) if swapped else (first, second)))
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    names = [word[:3] for word in words if word.isalpha()]
    numbers = sorted((word for word in words if word.isdecimal()), key=len)
    if len(names) == 1 and names[0] in _MONTHS and len(numbers) == 2 and len(numbers[1]) == 4:
        return _midnight(int(numbers[1]), _MONTHS.index(names[0]) + 1, int(numbers[0][:3]))
    raise ValueError(f"that is no date with a four-digit year, so {_CURE}")


def _midnight(year: int, month: int, day: int) -> float:
    try:
        return datetime(year, month, day, tzinfo=UTC).timestamp()
    except ValueError:
        raise ValueError(f"there is no such day, so {_CURE}") from None


def _seconds(hour: int, minute: int, second: float) -> float:
    if hour > 23 or minute > 59 or second >= 61:
        raise ValueError(f"there is no such time of day, so {_CURE}")
    return 3600 * hour + 60 * minute + second

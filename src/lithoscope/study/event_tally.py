"""Counting, station by station, the earthquake records that a stage left out."""

from collections import Counter, defaultdict

from lithoscope.core.notes import Notes, Omission
from lithoscope.study.stage import counted

_MOST_NAMED = 10


def tally_records(notes: Notes) -> dict[str, Counter[str]]:
    """Each station's count by reason. In ``notes``, a long run of one station and reason becomes one entry."""
    groups: dict[tuple[str, str], list[Omission]] = defaultdict(list)
    for omission in notes.omissions:
        if omission.kind == "record":
            groups[omission.name.partition(" at ")[0], omission.reason].append(omission)
    notes.omissions = [omission for omission in notes.omissions if omission.kind != "record"]
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for (station, reason), members in groups.items():
        counts[station][reason] = total = sum(member.number for member in members)
        whole = Omission("record", f"{members[0].name} and later", reason, total)
        notes.omissions += members if len(members) <= _MOST_NAMED else [whole]
    return counts


def shortfall(kept: int, needed: int, removed: Counter[str]) -> str:
    """How many events a station had, and which tests removed the rest."""
    causes = "".join(f", {count} went as {reason}" for reason, count in removed.most_common())
    return f"{kept} of its {counted(kept + removed.total(), 'event')} passed where it needs {needed}{causes}"

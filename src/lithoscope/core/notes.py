"""The record of what was left out, and of what the user should know."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Omission(NamedTuple):
    """Something left out. Omissions are counted by kind and reason, so specifics belong in the name."""

    kind: str
    name: str
    reason: str
    number: int = 1


@dataclass
class Notes:
    """Omissions and warnings, gathered as work goes on."""

    omissions: list[Omission] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, kind: str, name: str, reason: str, number: int = 1) -> None:
        self.omissions.append(Omission(kind, name, reason, number))

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def extend(self, other: "Notes") -> None:
        self.omissions.extend(other.omissions)
        for message in other.warnings:
            self.warn(message)

    def grouped(self) -> list[tuple[str, str, int, list[str]]]:
        """Kind, reason, count and names of each group of omissions, the largest first."""
        groups: dict[tuple[str, str], list[Omission]] = {}
        for omission in self.omissions:
            groups.setdefault((omission.kind, omission.reason), []).append(omission)
        rows = [
            (kind, reason, sum(member.number for member in members), [member.name for member in members])
            for (kind, reason), members in groups.items()
        ]
        return sorted(rows, key=lambda row: -row[2])

    def as_json(self) -> dict[str, Any]:
        return {"omissions": [list(omission) for omission in self.omissions], "warnings": self.warnings}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Notes":
        return cls([Omission(*omission) for omission in stored["omissions"]], list(stored["warnings"]))

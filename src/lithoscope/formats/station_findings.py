"""``stations.csv``: what is known of each station, by stretch of time, gathered from several stages."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lithoscope.formats.tables import Column, read_table, write_table

_NUMBERS = (
    *("longitude", "latitude", "start", "end", "misorientation_deg", "polarity", "clock_error_s"),
    *("hk_thickness_km", "hk_vp_vs"),
)
_COLUMNS = ["station", *_NUMBERS, "verdict", "reason"]
# From the best to the worst. A stretch gets the worst that any stage gave it.
VERDICTS = ("used", "corrected", "flagged", "left out")


def write_findings(path: Path, rows: list[dict[str, Any]]) -> None:
    """Write one stage's findings: any of the columns, with times in s since 1970, and none for all time."""
    table = pd.DataFrame(rows).reindex(columns=_COLUMNS)
    # Nine digits would not hold a time.
    times = {name: table[name].astype(float).round().astype("Int64") for name in ("start", "end")}
    write_table(path, table.assign(**times))


def read_findings(path: Path) -> pd.DataFrame:
    """What `write_findings` wrote."""
    if len(path.read_bytes().splitlines()) < 2:
        return pd.DataFrame(columns=_COLUMNS)
    return read_table(path, [Column(name, text=name not in _NUMBERS) for name in _COLUMNS])


def merge_findings(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """A row for each stretch in which a station's findings stay the same. A later table's value wins."""
    rows: list[dict[str, Any]] = []
    by_station = defaultdict(list)
    for row in (row for table in tables for row in table.to_dict("records")):
        by_station[row["station"]].append(row)
    for station, findings in sorted(by_station.items()):
        known = sorted({row[edge] for row in findings for edge in ("start", "end") if not pd.isna(row[edge])})
        for start, end in pairwise(known if len(known) > 1 else [np.nan, np.nan]):
            during = [row for row in findings if not (row["start"] >= end or row["end"] <= start)]
            if during:
                _extend(rows, _combined(during) | {"station": station, "start": start, "end": end})
    return pd.DataFrame(rows, columns=_COLUMNS)


def write_stations(path: Path, stations: pd.DataFrame) -> None:
    """Write merged findings, with times in ISO 8601."""
    times = {
        name: pd.to_datetime(stations[name].astype(float), unit="s").dt.strftime("%Y-%m-%dT%H:%M:%S")
        for name in ("start", "end")
    }
    write_table(path, stations.assign(**times))


def _combined(findings: list[dict[str, Any]]) -> dict[str, Any]:
    row = {name: next((each[name] for each in findings[::-1] if not pd.isna(each[name])), None) for name in _NUMBERS}
    verdict = max((each["verdict"] or VERDICTS[0] for each in findings), key=VERDICTS.index)
    reasons = dict.fromkeys(each["reason"] for each in findings if each["reason"])
    return row | {"verdict": verdict, "reason": "; ".join(reasons)}


def _extend(rows: list[dict[str, Any]], row: dict[str, Any]) -> None:
    if rows and rows[-1] | {"start": row["start"], "end": row["end"]} == row:
        rows[-1]["end"] = row["end"]
    else:
        rows.append(row)

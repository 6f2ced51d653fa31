"""The peak memory of correlating, with one worker, against the numbers of stations and days."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from obspy import Trace, UTCDateTime


def write_noise(folder, stations, days, degrees, tables):
    """White noise on three components at 1 Hz."""
    random = np.random.default_rng(0)
    places = random.uniform(0, 1, (stations, 2)) * [2.7 * degrees, degrees] + [116, 42]
    rows = [f"S{number:04d},{east:.4f},{north:.4f}" for number, (east, north) in enumerate(places)]
    (folder / "archive").mkdir()
    (folder / "stations.csv").write_text("\n".join(["station,longitude,latitude", *rows]))
    (folder / "study.toml").write_text(f'[inputs]\nwaveforms = "archive"\nstations = "stations.csv"\n{tables}')
    for day in range(days):
        for number in range(stations):
            with (folder / f"archive/{number}.{day}.mseed").open("wb") as file:
                for letter in "ZNE":
                    header = {"station": f"S{number:04d}", "channel": f"LH{letter}"}
                    counts = (300 * random.standard_normal(86400, np.float32)).astype(np.int32)
                    Trace(counts, header | {"starttime": UTCDateTime(2010, 1, 1 + day)}).write(file, "MSEED")


def measure(stations, days, degrees, tables=""):
    with tempfile.TemporaryDirectory() as scratch:
        write_noise(Path(scratch), stations, days, degrees, tables)
        run = [sys.executable, "-m", "lithoscope", "run", scratch, "--until", "correlate", "--workers", "1"]
        _, status, usage = os.wait4(subprocess.Popen(run, stdout=subprocess.DEVNULL).pid, 0)
        assert status == 0
        disk = sum(path.stat().st_size for path in Path(scratch, "results").rglob("*") if path.is_file())
    settings = tables.replace("\n", " ")
    print(
        f"{stations} stations, {days} days {settings}: {usage.ru_maxrss / 2**20:.2f} GiB at the peak, "
        f"{usage.ru_utime + usage.ru_stime:.0f} s, {disk / 1e9:.2f} GB on disk"
    )


if __name__ == "__main__":
    if sys.argv[1:] == ["large"]:
        measure(1270, 1, 18, "[correlate]\nmax_distance = 200")
    else:
        # As large as the array in Northeast China.
        measure(127, 2, 5.8, "[correlate]\nsubstacks = 1")
        for days in (10, 30):
            measure(12, days, 5.8, "[correlate]\nsubstacks = 1")

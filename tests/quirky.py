"""A simulated archive with every quirk of a real one, and the truth that it was made from."""

import numpy as np

from lithoscope.synthetic.archive import write_archive
from lithoscope.synthetic.earth import Earth
from lithoscope.synthetic.quirks import Quirks

EARTH = Earth(half_width=260)
DAYS = 16
REVERSED, LATE = "XS.S06", "XS.S11"
QUIRKS = {
    0: Quirks(horizontals={"1": 37, "2": 127}, gaps=True),
    1: Quirks(horizontals={"N": 270, "E": 0}, response="nanometres"),
    2: Quirks(z_down=True, response="acceleration", overlaps=True, duplicates=True),
    3: Quirks(response="hertz", rates={0: 4, 2: 1, 15: 100}),
    4: Quirks(rates={0: 19.9999, 2: 20, 3: 40, 4: 1}, sensor_change=8.4),
    5: Quirks(reversed_days=range(DAYS)),
    6: Quirks(spans_midnight=True, locations=("00", "10")),
    7: Quirks(network="YS", code="S01", shared_file=True),
    8: Quirks(missing="E", shared_file=True),
    9: Quirks(truncated=3, corrupt=5, horizontals={"1": 200, "2": 110}),
    10: Quirks(clock=lambda day: 2.0),
    11: Quirks(dead="N"),
    12: Quirks(clipped="E", constant="N"),
}


def write_quirky_archive(folder):
    """Fourteen stations, by name."""
    stations = write_archive(folder, EARTH, side=4, days=DAYS, quirks=QUIRKS, count=14)
    return {station.name: station for station in stations}


def phase_errors(paths, stations, wave, earth=EARTH):
    """Measured over true phase velocity, less one. The truth is the mean slowness along the straight path."""
    periods, columns = np.unique(paths.period_s.to_numpy(float), return_inverse=True)
    slowness = earth.slowness(periods, wave)
    starts, ends = (np.array([stations[name].place for name in paths[end]]) for end in ("source", "receiver"))
    shares = (np.arange(50)[:, None, None] + 0.5) / 50
    mean = slowness(starts + shares * (ends - starts)).mean(axis=0)
    return paths.velocity_km_s * mean[np.arange(len(paths)), columns] - 1

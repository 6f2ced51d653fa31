"""Simulated ground motion, as instruments would have recorded it."""

from pathlib import Path

import numpy as np
from obspy import Trace, UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from scipy import fft

from lithoscope.noise.preprocess import DAY
from lithoscope.synthetic.earth import Earth, scatter_stations
from lithoscope.synthetic.noise import FREQUENCIES, noise_spectra

START = UTCDateTime(2010, 1, 1)
NETWORK = "XS"
# Corner periods in s of the two kinds of sensor, whose phases differ enough to spoil an uncorrected map.
_CORNERS = (120.0, 30.0)
_COUNTS_PER_VELOCITY = 1e9


def write_archive(folder: Path, earth: Earth, side: int = 5, days: int = 20, seed: int = 0) -> None:
    """Write day files of miniSEED into ``archive/``, and ``stations.xml``, for ``side`` squared stations."""
    random = np.random.default_rng(seed)
    places = scatter_stations(earth, side, random)
    stations = []
    for number, spectra in enumerate(noise_spectra(earth, places, days, random)):
        code, poles = (
            f"S{number + 1:02d}",
            2 * np.pi / _CORNERS[number % 2] * np.exp([0.75j * np.pi, -0.75j * np.pi]),
        )
        laplace = 2j * np.pi * FREQUENCIES
        offset = round(random.uniform(0, 1), 3)
        sensor = _COUNTS_PER_VELOCITY * laplace**2 / (laplace - poles[0]) / (laplace - poles[1])
        (folder / "archive" / code).mkdir(parents=True, exist_ok=True)
        for day, counts in enumerate(fft.irfft(spectra * sensor * np.exp(laplace * offset), DAY)):
            header = {
                "network": NETWORK,
                "station": code,
                "channel": "LHZ",
                "starttime": START + day * DAY + offset,
            }
            trace = Trace(counts.round().astype(np.int32), header)
            trace.write(str(folder / "archive" / code / f"{trace.id}.{trace.stats.starttime.date}.mseed"), "MSEED")
        longitude, latitude = np.round(earth.geographic(*places[number]), 5)
        stations.append(_station(code, (longitude + 180) % 360 - 180, latitude, list(poles)))
    inventory = Inventory([Network(NETWORK, stations)], source="Lithoscope simulation", created=START)
    inventory.write(str(folder / "stations.xml"), "STATIONXML")


def _station(code: str, longitude: float, latitude: float, poles: list[complex]) -> Station:
    response = Response.from_paz([0j, 0j], poles, _COUNTS_PER_VELOCITY, input_units="M/S", output_units="COUNTS")
    channel = Channel("LHZ", "", latitude, longitude, 0, 0, 0, -90, sample_rate=1, response=response, start_date=START)
    return Station(code, latitude, longitude, 0, [channel], start_date=START)

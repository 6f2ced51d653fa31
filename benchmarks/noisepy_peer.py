"""NoisePy's side of bench_noise.py, run in NoisePy's own environment: `day FOLDER DATE`, or `pair`."""

import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import obspy
from datetimerange import DateTimeRange
from noisepy.seis import cross_correlate, noise_module
from noisepy.seis.io.datatypes import Channel, ChannelData, ChannelType, ConfigParameters, Station
from noisepy.seis.io.numpystore import NumpyCCStore
from noisepy.seis.io.stores import RawDataStore

# Our band and lags. Windows overlap by three quarters, as NoisePy's do by default.
SETTINGS = ConfigParameters(
    sampling_rate=1.0,
    cc_len=3600,
    step=900.0,
    maxlag=1500,
    freqmin=1 / 150,
    freqmax=0.25,
    freq_norm="rma",
    time_norm="rma",
    rm_resp="inv",
    substack=False,
)


class DayFiles(RawDataStore):
    def __init__(self, folder, date):
        self.inventory = obspy.read_inventory(folder / "stations.xml")
        self.files = {tuple(path.name.split(".")[1:4:2]): path for path in folder.glob(f"archive/*/*.{date}.mseed")}
        self.start = datetime.fromisoformat(date).replace(tzinfo=UTC)

    def get_timespans(self):
        return [DateTimeRange(self.start, self.start + timedelta(days=1))]

    def get_channels(self, timespan):
        sites = {site.code: Station("XS", site.code, site.latitude, site.longitude, 0) for site in self.inventory[0]}
        return [Channel(ChannelType(channel), sites[code]) for code, channel in sorted(self.files)]

    def read_data(self, timespan, channel):
        return ChannelData(obspy.read(self.files[channel.station.name, channel.type.name]))

    def get_inventory(self, timespan, station):
        return self.inventory.select(station=station.name)


def pair_day():
    """Seconds for nine correlations, from the windows' spectra."""
    windows = int((86400 - SETTINGS.cc_len) / SETTINGS.step)
    spectra = np.random.default_rng(0).standard_normal((6, windows, SETTINGS.cc_len), np.float32).view(np.complex64)
    times = []
    for _ in range(20):
        start = time.process_time()
        for source in spectra[:3]:
            for receiver in spectra[3:]:
                noise_module.correlate(source.conj(), receiver, SETTINGS, SETTINGS.cc_len, np.arange(windows))
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    if sys.argv[1] == "pair":
        print(pair_day())
    else:
        folder = Path(sys.argv[2])
        store = NumpyCCStore(str(folder / "noisepy"))
        cross_correlate(DayFiles(folder, sys.argv[3]), SETTINGS, store, pair_filter=lambda a, b: a.station != b.station)
        print(len(store.get_station_pairs()))

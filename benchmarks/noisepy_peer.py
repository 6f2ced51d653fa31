"""NoisePy's side of bench_noise.py: `day FOLDER DATE`, `repeat FOLDER`, `stack FOLDER`, `pair`."""

import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import obspy
from datetimerange import DateTimeRange
from noisepy.seis import cross_correlate, noise_module, stack_cross_correlations
from noisepy.seis.io.datatypes import Channel, ChannelData, ChannelType, ConfigParameters, Station
from noisepy.seis.io.numpystore import NumpyCCStore, NumpyStackStore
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
    ncomp=3,
    networks=["XS"],
    start_date=datetime(2010, 1, 1, tzinfo=UTC),
    end_date=datetime(2010, 2, 1, tzinfo=UTC),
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
    elif sys.argv[1] == "repeat":
        # NoisePy stacks no fewer than two days, so the one is stored again as the next.
        store = NumpyCCStore(f"{sys.argv[2]}/noisepy")
        for pair in store.get_station_pairs():
            span = store.get_timespans(*pair)[0]
            store.append(span + timedelta(days=1), *pair, store.read(span, *pair))
        print("done")
    elif sys.argv[1] == "stack":
        stacks = NumpyStackStore(f"{sys.argv[2]}/noisepy-stacks")
        stack_cross_correlations(NumpyCCStore(f"{sys.argv[2]}/noisepy"), stacks, SETTINGS)
        print(len(stacks.get_station_pairs()))
    else:
        folder = Path(sys.argv[2])
        store = NumpyCCStore(str(folder / "noisepy"))
        cross_correlate(DayFiles(folder, sys.argv[3]), SETTINGS, store, pair_filter=lambda a, b: a.station != b.station)
        print(len(store.get_station_pairs()))

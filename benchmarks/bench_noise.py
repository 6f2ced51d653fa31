"""Noise correlation beside NoisePy, in processor time on one core.

NoisePy gets its own environment in `.venv/noisepy`, or wherever NOISEPY_VENV says.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import compare

from lithoscope.noise.correlate import Windows, add_cross_spectra, stack_correlations
from lithoscope.synthetic.archive import write_archive
from lithoscope.synthetic.earth import Earth
from lithoscope.synthetic.quirks import Quirks

HERE = Path(__file__).parent
STATIONS, PAIRS, DAYS, LAST_DAY = 40, 780, 7, "2010-01-07"
WINDOWS = Windows.for_lag(1500, 86400, (4, 150))


def noisepy():
    venv = Path(os.environ.get("NOISEPY_VENV", HERE.parent / ".venv/noisepy"))
    if not list(venv.glob("lib/*/site-packages/noisepy")):
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
        install = [venv / "bin/pip", "install", "-q"]
        subprocess.run([*install, "-r", HERE / "noisepy-requirements.txt"], check=True)
        peer = ["noisepy-seis==0.9.93", "noisepy-seis-io==0.3.5"]
        subprocess.run([*install, "--no-deps", "--ignore-requires-python", *peer], check=True)
    return [venv / "bin/python", HERE / "noisepy_peer.py"]


def timed(*command):
    """A whole command's processor time in s, and its last line."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.stdout.splitlines()[-1]


def one_more_day(folder, peer):
    """The earlier days are at 1 Hz, which spares writing them and costs the added day the same."""
    quirks = dict.fromkeys(range(STATIONS), Quirks(rates={0: 1, DAYS - 1: 20}))
    write_archive(folder, Earth(), side=7, days=DAYS, quirks=quirks, count=STATIONS)
    (folder / "study.toml").write_text('[inputs]\nwaveforms = "archive"\nstations = "stations.xml"\n')
    run = sys.executable, "-m", "lithoscope", "run", folder, "--until", "correlate", "--workers", "1"
    hidden = {path: path.with_name(f".{path.name}") for path in folder.glob(f"archive/*/*{LAST_DAY}*")}
    for path, elsewhere in hidden.items():
        path.rename(elsewhere)
    timed(*run)
    for path, elsewhere in hidden.items():
        elsewhere.rename(path)
    ours = timed(*run)[0]
    correlating, pairs = timed(*peer, "day", folder, LAST_DAY)
    # NoisePy then stacks two days, where we restack all seven.
    timed(*peer, "repeat", folder)
    stacking, stacks = timed(*peer, "stack", folder)
    assert int(pairs) == int(stacks) == PAIRS
    compare(f"One more day of {STATIONS} three-component 20 Hz stations", ours, "NoisePy", correlating + stacking, 10)
    print(f"  NoisePy's stacking and rotation take {stacking:.1f} s of that")
    print(f"  our starting up and finding nothing to do takes {timed(*run)[0]:.2f} s")


def pair_day(peer, days=32):
    """From the windows' spectra to correlations, as is NoisePy's figure; and from the records."""
    random = np.random.default_rng(0)
    channels = 3 * STATIONS
    records, weights = random.standard_normal((channels, 86400), np.float32), np.ones((channels, 675), np.float32)
    first, second = np.triu_indices(channels, 1)
    pairs = np.column_stack([first, second])[first // 3 != second // 3]
    day = [(row, records[row : row + 3], weights[:3]) for row in range(0, channels, 3)]
    start = time.process_time()
    stack = stack_correlations([day] * days, WINDOWS, channels)
    summing = time.process_time() - start
    for run in np.array_split(pairs, 12):
        stack.of(run)
    finishing = time.process_time() - start - summing
    per_day = 86400 // WINDOWS.length
    spectra = random.standard_normal((4 * per_day, WINDOWS.bins, 2 * channels), np.float32).view(np.complex64)
    start = time.process_time()
    for _ in range(days // 4):
        add_cross_spectra(spectra, stack.sums)
    products = time.process_time() - start
    theirs = float(timed(*peer, "pair")[1])
    compare("One nine-component pair-day", (products + finishing) / (days * PAIRS), "NoisePy", theirs, 100)
    compare("  with our forward transforms too", (summing + finishing) / (days * PAIRS), "NoisePy", theirs, 100)


if __name__ == "__main__":
    peer = noisepy()
    pair_day(peer)
    with tempfile.TemporaryDirectory() as scratch:
        one_more_day(Path(sys.argv[1] if sys.argv[1:] else scratch), peer)

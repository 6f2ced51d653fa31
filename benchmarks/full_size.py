"""The default study on a simulated array of NECESSArray's size: time, memory and disk by stage, and a projection.

Usage: full_size.py [FOLDER]. It needs about 12 GB of disk, and several GB of memory while it simulates.
"""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import lithoscope as ls
from lithoscope.study.demo import demo_errors, simulate_study
from lithoscope.synthetic.earth import Earth

DAYS, EARTHQUAKES, WORKERS = 30, 100, 2
FULL_DAYS, FULL_EARTHQUAKES = 730, 1000
BY_DAYS, BY_EARTHQUAKES = FULL_DAYS / DAYS, FULL_EARTHQUAKES / EARTHQUAKES
# A stage is scaled whole, though part of its work does not grow, so the projection errs on the slow side.
GROWTH = {"index": BY_DAYS, "correlate": BY_DAYS}
GROWTH |= dict.fromkeys(("orient", "ellipticity", "receiver", "maps"), BY_EARTHQUAKES)


def layout():
    """127 stations some 75 km apart, over 1,300 by 650 km, in km east and north."""
    lattice = np.stack(np.meshgrid(np.linspace(-650, 650, 16), np.linspace(-325, 325, 8)), axis=-1).reshape(-1, 2)
    return (lattice + np.random.default_rng(0).uniform(-20, 20, lattice.shape))[:127]


def disk_used(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def run_until(folder, stage):
    """Run a stage, and return the most memory that any one process held."""
    command = [sys.executable, "-m", "lithoscope", "run", folder, "--until", stage, "--workers", str(WORKERS)]
    process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        try:
            peak = max(peak, *(member.memory_info().rss for member in [process, *process.children(recursive=True)]))
        except psutil.Error:
            continue
        time.sleep(0.2)
    if process.returncode:
        sys.exit(f"the stage {stage} failed")
    return peak


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "lithoscope-full-size")
    if not (folder / "study.toml").exists():
        simulate_study(folder, Earth(half_width=700), layout(), DAYS, EARTHQUAKES)
    shutil.rmtree(folder / "results", ignore_errors=True)
    print(f"127 stations, {DAYS} days, {EARTHQUAKES} earthquakes, {WORKERS} workers; {disk_used(folder) / 1e9:.1f} GB")
    print(f"{'':<12}{'Measured':>30}{f'PROJECTED to {FULL_DAYS} days, {FULL_EARTHQUAKES:,} earthquakes':>46}")
    print(f"{'Stage':<12}{'s':>10}{'peak GiB':>10}{'disk GB':>10}{'minutes':>16}")
    study, totals = ls.Study.open(folder), np.zeros(2)
    for number, stage in enumerate(status.name for status in study.status()):
        before = disk_used(folder / "results")
        peak = run_until(folder, stage)
        seconds, disk = study.status()[number].seconds, disk_used(folder / "results") - before
        projected = seconds * GROWTH.get(stage, 1) / 60
        totals += seconds, projected
        print(f"{stage:<12}{seconds:>10.0f}{peak / 2**30:>10.2f}{disk / 1e9:>10.3f}{projected:>16.1f}", flush=True)
    print(f"Measured: {totals[0] / 60:.1f} minutes. Projected, not measured: {totals[1] / 60:.1f} hours (target 6)")
    (errors,) = demo_errors(folder)
    for row in (errors.header, *errors.rows):
        print(f"{row[0]:<26}", *(f"{cell:>10}" for cell in row[1:]))

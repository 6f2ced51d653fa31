"""A clock or a polarity that the noise shows to be wrong is wrong for earthquakes too."""

import numpy as np
import obspy
import pandas as pd
import pytest
from support import read_result, write_study
from tiny_study import EVENTS

from lithoscope.study.earthquake_maps import undo_station_faults
from lithoscope.synthetic.archive import write_archive
from lithoscope.synthetic.earth import Earth
from lithoscope.synthetic.earthquakes import write_earthquakes


def test_each_finding_holds_for_its_own_station_and_time():
    phases = pd.DataFrame({"station": list("AABCD"), "period_s": 40.0, "phase_time_s": 1.0, "rejected": ""})
    findings = pd.DataFrame(
        [
            ("A", 50, 2.0, 1, "corrected"),
            ("B", np.nan, 0.0, -1, "corrected"),
            ("C", np.nan, 3.0, 1, "left out"),
            ("D", np.nan, 3.0, 1, "flagged"),
        ],
        columns=["station", "start", "clock_error_s", "polarity", "verdict"],
    ).assign(end=np.nan, longitude=np.nan, reason="by the noise, it is wrong")
    undo_station_faults(phases, pd.Series([0, 100, 0, 0, 0]), findings)
    assert phases.phase_time_s.tolist() == [1, 39, 21, 1, 1]
    assert (phases.rejected != "").tolist() == [False, False, False, True, False]


@pytest.mark.slow
def test_phase_times_are_as_they_were_before_the_clock_ran_ahead(tmp_path, record_property):
    earth = Earth(half_width=160)
    write_earthquakes(tmp_path, earth, write_archive(tmp_path, earth, side=3, days=8), count=4, days=8)

    def phase_times():
        tables = "[correlate]\nhorizontals = false\n[maps]\nperiods = [20, 30, 40]"
        study = write_study(tmp_path, tables, waveforms="archive", **EVENTS)
        study.run(until="maps", workers=1)
        return read_result(study, "earthquake_phases.csv").query("station == 'XS.S05' and period_s == 40").phase_time_s

    before = phase_times()
    for path in [*tmp_path.glob("archive/**/*S05.*"), *tmp_path.glob("events/**/*S05*")]:
        stream = obspy.read(path)
        for trace in stream:
            trace.stats.starttime += 3
        stream.write(path, stream[0].stats._format)
    change = (phase_times() - before + 20) % 40 - 20
    record_property("change in s, of 3", change.tolist())
    assert len(change) == 4
    assert change.abs().max() < 0.3

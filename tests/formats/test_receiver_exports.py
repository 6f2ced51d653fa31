"""Receiver functions, exported in each dialect and taken in by another study."""

import numpy as np
import pandas as pd
import pytest
from support import command, read_result, write_study

from lithoscope.formats.events import Event
from lithoscope.formats.receiver_functions import DIALECTS, ReceiverTrace, write_receiver_sac


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("receivers"), np.random.default_rng(0)
    times = np.arange(-100, 401) / 10
    for number in range(12):
        values = sum(size * np.exp(-((2.5 * (times - lag)) ** 2)) for lag, size in ((0, 0.45), (4.2, 0.15), (14, 0.1)))
        event = Event(1.3e9 + 1e5 * number, 10.0 * number, -10.0, 30.0, 6.0)
        series = -10.0, 0.1, values * random.uniform(0.95, 1.05), random.uniform(0.05, 0.07), 2.5
        trace = ReceiverTrace("YP.NE11", 124.0, 43.0, "R", *series, 30.0 * number, 95.0, event, 600.0)
        write_receiver_sac(folder / f"given/{number}.SAC", trace, "cps")
    study = write_study(folder, receiver_functions="given")
    study.run(until="receiver", workers=1)
    return folder, read_result(study, "receiver_functions.csv")


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_stack_comes_back(original, tmp_path, dialect):
    folder, stack = original
    assert command("export", folder, "receiver_functions", "--format", dialect, "--to", tmp_path / "out").code == 0
    # These two store no Gaussian, and hk has no mark to tell it by.
    told = f"[receiver]\nfile_gaussian = 2.5\nfile_format = '{dialect}'" if dialect in ("rf", "hk") else ""
    study = write_study(tmp_path, told, receiver_functions="out")
    study.run(until="receiver", workers=1)
    assert stack.value.max() == pytest.approx(0.45, abs=0.03)
    pd.testing.assert_frame_equal(read_result(study, "receiver_functions.csv"), stack, atol=1e-4)

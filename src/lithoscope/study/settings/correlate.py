"""The table ``[correlate]``."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from lithoscope.study.settings.base import Band, Periods, Positive, Table, setting

_BENSEN = {"sampling_rate": 1.0, "band": [5, 150], "normalisation": "running_mean", "normalisation_window": 80}


class Correlate(Table):
    """From continuous records to stacked correlations."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "zheng2011": _BENSEN | {"horizontals": False, "station_faults": "leave_out"},
        "guo2015": _BENSEN | {"horizontals": False},
        "li2016": _BENSEN,
        "kang2016": _BENSEN | {"horizontals": False},
        "liu2017": {"band": [1, 100], "normalisation": "none", "horizontals": False}
        | {"sampling_rate": 5.0, "windows": [409.6, 819.2, 1638.4]},
    }

    horizontals: bool = setting(True, "Correlate all nine components where there are horizontals, and not only ZZ.")
    sampling_rate: Positive | None = setting(None, "Hz. By default 1, and more for a small array.", 1.0)
    band: Band | None = setting(None, "Shortest and longest period in s. By default 4 to 150 samples.", [4, 150])
    normalisation: Literal["time_frequency", "running_mean", "one_bit", "none"] = setting(
        "time_frequency", "How transients are damped: time_frequency, running_mean, one_bit or none."
    )
    normalisation_window: Positive | None = setting(
        None, "Length in s of the running absolute mean. By default 80 samples.", 80
    )
    windows: Periods | None = setting(
        None,
        "Lengths in s of half-overlapping windows of unit spectrum; each pair takes the shortest that suits it. "
        "By default whole days are whitened.",
        [409.6, 819.2, 1638.4],
    )
    max_lag: Positive | None = setting(None, "Longest lag in s. By default it follows from the aperture.", 1500)
    max_distance: Positive | None = setting(None, "Pairs more km apart than this are dropped. By default none.", 600)
    remove_response: bool | Literal["auto"] = setting(
        "auto", 'With "auto", records are used as they are only if no station has a response.'
    )
    stack: Literal["linear", "phase_weighted"] = setting("linear", "How sub-stacks join: linear or phase_weighted.")
    phase_weight_power: Positive = setting(2.0, "The power of the phase coherence in a phase-weighted stack.")
    substacks: Annotated[int, Field(ge=1, le=1000)] = setting(
        12, "The most sub-stacks in time. Their scatter gives each measurement's sigma; each costs disk."
    )
    station_faults: Literal["correct", "leave_out", "flag", "ignore"] = setting(
        "correct",
        "What to do with a wrong clock, a reversed vertical or turned horizontals: correct, leave_out, flag, or "
        "ignore, which does not look for them.",
    )
    clock_tolerance: Positive | None = setting(
        None, "The least clock error, in s, that counts as one. By default 0.5, and less for a small array.", 0.5
    )
    memory: Annotated[float, Field(ge=1)] = setting(2.0, "GiB that one worker may take. It sizes the blocks of pairs.")

"""The table ``[correlate]``."""

from typing import Literal

from lithoscope.study.settings.base import Band, Positive, Table, setting


class Correlate(Table):
    """From continuous records to stacked correlations."""

    sampling_rate: Positive | None = setting(None, "Hz. By default 1, and more for a small array.", 1.0)
    band: Band | None = setting(None, "Shortest and longest period in s. By default 4 to 150 samples.", [4, 150])
    normalisation: Literal["time_frequency", "running_mean", "none"] = setting(
        "time_frequency", "How transients are damped: time_frequency, running_mean or none."
    )
    normalisation_window: Positive | None = setting(
        None, "Length in s of the running absolute mean. By default 80 samples.", 80
    )
    max_lag: Positive | None = setting(None, "Longest lag in s. By default it follows from the aperture.", 1500)
    remove_response: bool | Literal["auto"] = setting(
        "auto", 'With "auto", records are used as they are only if no station has a response.'
    )

"""The tables ``[maps]`` and ``[curves]``."""

from lithoscope.study.settings.base import Count, NotNegative, Periods, Positive, Table, setting


class Maps(Table):
    """From path velocities to maps."""

    spacing: Positive | None = setting(None, "In degrees. By default it follows from the stations' spacing.", 0.5)
    periods: Periods | None = setting(
        None, "In s. By default, those with a tenth or more of the best period's paths.", [8, 12, 20, 30]
    )
    smoothing: NotNegative | None = setting(None, "Weight of smoothness. By default the data choose it.", 100)
    smoothing_length: Positive | None = setting(None, "In km. By default, the grid's spacing.", 50)
    damping: NotNegative = setting(1.0, "Weight of the pull towards the mean where paths are few.")
    max_residual: Positive | None = setting(
        None, "Reject paths that miss the map by more, in s. By default, four robust standard deviations.", 5
    )


class Curves(Table):
    """From maps to a local curve at each node."""

    min_periods: Count = setting(4, "The fewest periods that make a curve.")

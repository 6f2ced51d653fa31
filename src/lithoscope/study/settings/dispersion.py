"""The table ``[dispersion]``."""

from lithoscope.study.settings.base import Band, NotNegative, Periods, Table, setting


class Dispersion(Table):
    """From correlations to group and phase velocities."""

    periods: Periods | None = setting(None, "In s. By default, all that the array can measure.", [8, 12, 20, 30])
    group_velocities: Band = setting((1.5, 5.0), "The slowest and fastest arrival to look for, in km/s.")
    min_snr: NotNegative = setting(8.0, "Envelope peak over the RMS of the trailing noise.")
    min_wavelengths: NotNegative = setting(3.0, "The shortest path to keep.")
    green_function: bool = setting(False, "The given correlations are -dC/dt, and not C.")

"""The table ``[dispersion]``."""

from lithoscope.study.settings.base import Band, NotNegative, Periods, Positive, Table, setting


class Dispersion(Table):
    """From correlations to group and phase velocities."""

    periods: Periods | None = setting(None, "In s. By default, all that the array can measure.", [8, 12, 20, 30])
    group_velocities: Band = setting((1.5, 5.0), "The slowest and fastest arrival to look for, in km/s.")
    min_snr: NotNegative = setting(5.0, "Envelope peak over the RMS of the trailing noise.")
    min_group_snr: NotNegative = setting(8.0, "The same for group velocity, which noise moves much further.")
    min_wavelengths: NotNegative = setting(3.0, "The shortest path to keep.")
    filter_alpha: Positive | None = setting(
        None,
        "The Gaussian filters' α at 1000 km; AFTAN's is 20. By default it grows with the wavelengths.",
        20,
    )
    correct_chirp: bool = setting(True, "Remove the filters' bias on a dispersed wave. AFTAN leaves it in.")
    green_function: bool = setting(False, "The given correlations are -dC/dt, and not C.")

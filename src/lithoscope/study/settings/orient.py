"""The table ``[orient]``."""

from typing import Any, ClassVar, Literal

from lithoscope.study.settings.base import Band, Bounds, Count, NotNegative, Table, setting


class Orient(Table):
    """Sensors' orientation and polarity from P waves, and how all earthquake records are read."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "kang2016": {"min_magnitude": 5.5, "distances": [30, 90], "min_snr": 5, "min_correction": 10},
    }

    min_magnitude: NotNegative = setting(5.5, "The smallest event to use.")
    distances: Bounds = setting((25.0, 98.0), "The nearest and farthest event, in degrees.")
    band: Band = setting((5.0, 50.0), "Shortest and longest period of the P wave, in s.")
    min_snr: NotNegative = setting(2.0, "The P wave's RMS on the vertical over that of the noise before it.")
    min_events: Count = setting(3, "The fewest P waves that an orientation may rest on.")
    min_correction: NotNegative = setting(
        5.0, "A misorientation is corrected if it reaches this, in degrees, and twice its own uncertainty."
    )
    max_scatter: NotNegative = setting(25.0, "Horizontals whose P waves scatter more, in degrees, are not used.")
    misorientations: dict[str, float] = setting(
        {}, "Known misorientations in degrees, by station, which replace the measured ones.", {"JL.PST": 37.6}
    )
    wiring: dict[str, Literal["normal", "east_reversed", "north_reversed", "swapped", "swapped_and_reversed"]] = (
        setting(
            {},
            "Known faults by station: east_reversed, north_reversed, swapped or swapped_and_reversed.",
            {"JL.PST": "north_reversed"},
        )
    )
    locations: tuple[str, ...] = setting(
        (), "Location codes to prefer, where a station has several sensors. By default the lowest.", ["10"]
    )
    remove_response: bool = setting(True, "Remove a response that the metadata give from earthquake records.")

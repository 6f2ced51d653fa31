"""The table ``[model]``."""

from typing import Any, ClassVar, Literal

from lithoscope.study.settings.base import Bounds, Latitude, Longitude, Positive, Table, setting


class Model(Table):
    """From profiles to a volume."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "li2016": {"method": "minimum_curvature", "spacing": 0.5, "reach": 150.0},
        "kang2016": {"spacing": 0.5},
    }

    method: Literal["kriging", "minimum_curvature"] = setting("kriging", "Either kriging or minimum_curvature.")
    spacing: Positive | None = setting(None, "In degrees. By default it follows from the sites.", 0.25)
    reach: Positive | None = setting(
        None,
        "Mask nodes further than this from any site, in km. By default, 3/4 of the sites' spacing, "
        "with small gaps filled.",
        150,
    )
    depth_ranges: list[Bounds] = setting([(80.0, 100.0), (110.0, 130.0)], "Further maps of mean Vs, in km of depth.")
    melt_reference: Positive | None = setting(
        None, "Vs of mantle with no melt, in km/s. By default, the region's mean at each depth.", 4.4
    )
    sections: list[tuple[Longitude, Latitude, Longitude, Latitude]] | None = setting(
        None, "Longitude and latitude of each one's two ends. By default, one each way.", [[122, 45, 128, 45]]
    )

"""Looking for a persistent source in a study's stacks."""

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import KM_PER_DEGREE, geodesic, longitudes_near, seamless_longitudes
from lithoscope.core.grid import Grid
from lithoscope.formats.measurements import PATH_ENDS
from lithoscope.formats.stack_files import StackFiles
from lithoscope.noise.persistent import Envelopes, Source, clean_sides, locate_source, source_lags
from lithoscope.study.settings.dispersion import Dispersion
from lithoscope.surface.path_map import PathMap
from lithoscope.tomography.rays import trace_rays

SOURCE_FILE = "persistent_source.nc"
_MOST_PAIRS = 1000
_TRIALS_ACROSS = 121
_NODES_ACROSS = 16


class ArrayMap:
    """The stations of a table of pairs, and a coarse map under them that fades to its mean outside."""

    def __init__(self, pairs: pd.DataFrame) -> None:
        _, first, ends = np.unique(pairs[["source", "receiver"]].to_numpy(str), return_index=True, return_inverse=True)
        self.ends = ends.reshape(-1, 2)
        self.places = pairs[PATH_ENDS].to_numpy(float).reshape(-1, 2)[first]
        self.places[:, 0] = seamless_longitudes(self.places[:, 0])
        spacing = max(float(np.ptp(self.places, axis=0).max()), 1e-4) / _NODES_ACROSS
        self.grid = Grid.around(self.places[:, 0], self.places[:, 1], spacing, 4)
        longitudes, latitudes = self.grid.nodes()
        separations = geodesic(longitudes[:, None], latitudes[:, None], longitudes, latitudes)[0]
        rays = trace_rays(self.grid, self.places[self.ends].reshape(-1, 4))
        self.paths = PathMap.of(rays, separations, 1.3 * spacing * KM_PER_DEGREE)

    def delays(self, place: Array, departures: Array) -> Array:
        """What the map's departures from its mean add to the time from a place to each station, in s."""
        inner = np.zeros(self.grid.shape)
        inner[1:-1, 1:-1] = departures.reshape(self.grid.shape)[1:-1, 1:-1]
        starts = np.broadcast_to(place, self.places.shape)
        return trace_rays(self.grid, np.column_stack([starts, self.places])) @ inner.ravel()


def find_source(
    files: StackFiles, pairs: pd.DataFrame, interval: float, array: ArrayMap, slowness: Array, settings: Dispersion
) -> xr.Dataset | None:
    """The migrated envelopes, the place and each pair's ``clean_side``, from the paths' group slowness in the band."""
    period = float(np.mean(settings.source_band))
    distances = pairs.distance_km.to_numpy()
    usable = np.flatnonzero(~pairs.one_sided.to_numpy(bool) & (pairs.days != 0).to_numpy())
    if not usable.size or not np.isfinite(slowness).any() or period < 3 * interval:
        return None
    chosen = usable[:: 1 + usable.size // _MOST_PAIRS]
    mean, departures = array.paths.fit(slowness)
    envelopes = Envelopes.of(files.read("ZZ", chosen), interval, period, array.ends[chosen], array.places, mean)
    longitudes, latitudes = _trial_places(array.places, distances.max())
    stacked = envelopes.migrate(*(axis.ravel() for axis in np.meshgrid(longitudes, latitudes))).reshape(
        latitudes.size, -1
    )
    if settings.source_place is None:
        row, column = np.unravel_index(stacked.argmax(), stacked.shape)
        source = locate_source(
            envelopes, (longitudes[column], latitudes[row]), lambda place: array.delays(place, departures)
        )
    else:
        east = float(longitudes_near(settings.source_place[0], longitudes.mean()))
        source = Source(east, settings.source_place[1], np.nan, 0, 0)
    if source is None:
        return None
    lags = source_lags(source[:2], array.places, array.ends, mean)
    sides, spoilt = clean_sides(lags, distances, mean, settings.source_velocity, settings.source_clearance * period)
    return xr.Dataset(
        {
            "envelope": (("latitude", "longitude"), stacked, {"long_name": "Mean migrated envelope", "units": "1"}),
            "spoilt": ("pair", spoilt.astype(np.int8), {"long_name": "1 where the source disturbs both sides"}),
            "clean_side": (
                "pair",
                sides * ~pairs.one_sided.to_numpy(bool),
                {"long_name": "The sign of the lags that are measured, or 0 for both"},
            ),
        },
        coords={"longitude": longitudes, "latitude": latitudes},
        attrs={f"source_{name}": value for name, value in source._asdict().items()}
        | {"period": period, "max_period": settings.source_max_period},
    )


def spoilt_by_source(source: xr.Dataset, periods: Array) -> Array:
    """Where not even one side is clean, by (pair, period)."""
    return source.spoilt.to_numpy().astype(bool)[:, None] & (periods <= source.max_period)


def _trial_places(places: Array, aperture: float) -> tuple[Array, Array]:
    """A square about the array. From further off a wave is all but plane, and gives only its direction."""
    reach = min(2.5 * aperture, aperture / 2 + 2000) / KM_PER_DEGREE * np.linspace(-1, 1, _TRIALS_ACROSS)
    east, north = places.mean(axis=0)
    widening = min(1 / max(np.cos(np.radians(north)), 0.01), 180 / reach[-1])
    return east + widening * reach, (north + reach)[np.abs(north + reach) < 90]

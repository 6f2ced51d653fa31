"""Which places are inverted, and with what data: stations where those have their own, and map nodes elsewhere."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import MEAN_RADIUS, unit_vectors
from lithoscope.core.grid import nearest_spacing
from lithoscope.core.notes import Notes
from lithoscope.formats.measurements import site_names
from lithoscope.inversion.data import Curve, ReceiverFunction
from lithoscope.study.settings.invert import Invert

# In km: two names this close are one station; and the limits of how far a station looks for dispersion.
_SAME_PLACE = 1.0
_REACH = (15.0, 60.0)


@dataclass
class Site:
    """A place and its data. A node is named after its coordinates."""

    name: str
    longitude: float
    latitude: float
    node: bool
    curves: dict[str, Curve] = field(default_factory=dict)
    traces: list[ReceiverFunction] = field(default_factory=list)

    @property
    def dispersion(self) -> dict[str, Curve]:
        return {quantity: curve for quantity, curve in self.curves.items() if quantity != "hv"}

    @property
    def has_own_data(self) -> bool:
        return bool(self.traces) or "hv" in self.curves


def choose_sites(
    curves: pd.DataFrame, traces: pd.DataFrame, settings: Invert, mapped: bool, notes: Notes
) -> list[Site]:
    """The sites to invert. ``mapped`` says that all dispersion is from the maps, so that stations repeat the nodes."""
    sites = _gather(*wanted_data(curves, traces, settings, notes))
    donors = [site for site in sites if site.dispersion]
    spaced = [site for site in donors if site.node] or donors
    spacing = nearest_spacing([site.longitude for site in spaced], [site.latitude for site in spaced])
    reach = float(np.clip(spacing, *_REACH)) if settings.match_distance is None else settings.match_distance
    gone: set[str] = set()

    only_traces = [site for site in sites if not site.curves]
    for site, other, distance in _nearest(only_traces, [site for site in sites if site.curves and not site.traces]):
        if distance < _SAME_PLACE:
            site.curves = dict(other.curves)
            gone.add(other.name)
    for site, donor, distance in _nearest([site for site in sites if not site.dispersion], donors):
        if distance <= max(reach, _SAME_PLACE):
            site.curves |= donor.dispersion
            gone |= {donor.name} if distance < _SAME_PLACE and not donor.has_own_data else set()
        else:
            notes.warn(f"site {site.name} has no dispersion within {reach:.0f} km; see invert.match_distance")
    sites = [site for site in sites if site.name not in gone]

    nodes = [site for site in sites if site.node and not site.has_own_data]
    stations = [site for site in sites if site.has_own_data or not site.node]
    if not nodes or not stations:
        return sites
    if settings.invert_at != "both":
        return nodes if settings.invert_at == "nodes" else stations
    gone = {site.name for site in stations if mapped and not site.has_own_data}
    for _, node, distance in _nearest([site for site in stations if site.has_own_data], nodes):
        if distance < 0.75 * spacing and mapped:
            notes.leave_out("node", node.name, "a station with H/V or receiver functions stands for it")
            gone.add(node.name)
    return [site for site in sites if site.name not in gone]


def wanted_data(
    curves: pd.DataFrame, traces: pd.DataFrame, settings: Invert, notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The curves and receiver functions within ``quantities`` and ``period_range``."""
    traces = traces if "receiver" in (settings.quantities or ["receiver"]) else traces[:0]
    if curves.empty:
        return curves, traces
    kinds = curves.quantity.isin(settings.quantities or curves.quantity.unique())
    periods = curves.period_s.between(*(settings.period_range or (0, np.inf)))
    for unwanted, key in ((~kinds, "quantities"), (kinds & ~periods, "period_range")):
        for quantity, count in curves.quantity[unwanted].value_counts().items():
            notes.leave_out("value", str(quantity), f"not within invert.{key}", count)
    return curves[kinds & periods], traces


def _gather(curves: pd.DataFrame, traces: pd.DataFrame) -> list[Site]:
    tables = [table for table in (curves, traces) if len(table)]
    if not tables:
        return []
    places = pd.concat([table[["site", "longitude", "latitude"]] for table in tables]).drop_duplicates("site")
    nodes = places.site.to_numpy() == site_names(places.longitude, places.latitude).to_numpy()
    sites = {name: Site(name, east, north, node) for name, east, north, node in places.assign(node=nodes).to_numpy()}
    if len(curves):
        columns = curves[["period_s", "value", "sigma"]].to_numpy(float)
        for (name, quantity), rows in curves.groupby(["site", "quantity"]).indices.items():
            sites[name].curves[quantity] = Curve(*columns[rows].T)
    if len(traces):
        columns = traces[["time_s", "value", "sigma"]].to_numpy(float)
        for (name, *wave), rows in traces.groupby(["site", "slowness_s_km", "gaussian"], dropna=False).indices.items():
            sites[name].traces.append(ReceiverFunction(*columns[rows].T, *map(float, wave)))
    return list(sites.values())


def _points(sites: list[Site]) -> Array:
    return MEAN_RADIUS * unit_vectors([site.longitude for site in sites], [site.latitude for site in sites])


def _nearest(sites: list[Site], others: list[Site]) -> list[tuple[Site, Site, float]]:
    """Each site with the nearest of the others, and the km between them."""
    if not sites or not others:
        return []
    distances, nearest = KDTree(_points(others)).query(_points(sites))
    return [(site, others[index], distance) for site, index, distance in zip(sites, nearest, distances, strict=True)]

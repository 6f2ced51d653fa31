"""The smallest simulated study that has every stage."""

from support import write_study

from lithoscope.synthetic.archive import write_archive
from lithoscope.synthetic.earth import Earth
from lithoscope.synthetic.earthquakes import write_earthquakes

EARTH = Earth(half_width=120)
EVENTS = {"stations": ["stations.xml", "event_stations.xml"], "events": "events.xml", "event_waveforms": "events"}
# Far too few models and iterations for science, and enough to pass through all the code.
TABLES = """
[dispersion]
periods = [8, 10, 12, 16, 20]
[maps]
spacing = 1
[invert]
invert_at = "stations"
max_models = 3000
kept_samples = 40
[model]
spacing = 1
[adjoint]
bands = [[20, 40]]
iterations = 1
sources = 2
point_spread = false
batch_size = 1
min_wavelengths = 1
"""


def write_tiny_study(folder, events=16):
    """Four stations, with three days of noise and some earthquakes."""
    write_earthquakes(folder, EARTH, write_archive(folder, EARTH, side=2, days=3), count=events, days=3)
    return write_study(folder, TABLES, waveforms="archive", **EVENTS)

"""Earthquakes at known sites, made without the product's own travel times, rotations, H/V or simulator."""

from functools import cache
from typing import NamedTuple

import disba
import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.geodetics import gps2dist_azimuth, locations2degrees
from obspy.signal.rotate import rotate_rt_ne
from obspy.taup import TauPyModel
from scipy.interpolate import CubicSpline
from support import WGS84

import lithoscope as ls
from lithoscope.layered.response import surface_response

START = UTCDateTime(2015, 1, 1)
DAYS_APART = 9
# Thickness, Vp, Vs and density.
ROCK = [[35.0, 6.3, 3.6, 2.8], [0.0, 8.1, 4.5, 3.35]]
LAYERED_ROCK = [[14.0, 6.0, 3.5, 2.7], [16.0, 6.6, 3.75, 2.9], [0.0, 8.0, 4.45, 3.35]]
BASIN = [[1.5, 2.8, 1.3, 2.15], [31.0, 6.3, 3.6, 2.8], [0.0, 8.1, 4.5, 3.35]]


class Site(NamedTuple):
    """``turn`` is the north channel's true azimuth. ``spoil(number, Z, N, E)`` returns an event's faulty channels."""

    layers: list
    turn: float = 0.0
    spoil: object = None
    harmonics: bool = False


def model_of(layers):
    return ls.LayeredModel(*np.transpose(layers))


def true_hv(layers, periods):
    return np.abs(disba.Ellipticity(*np.transpose(layers))(np.asarray(periods, float)).ellipticity)


def planted(back_azimuth):
    """The sizes of two pulses, at 2.5 and 7 s, that vary with back azimuth."""
    return 0.06 * np.sin(np.radians(back_azimuth + 40)), 0.04 * np.sin(np.radians(2 * back_azimuth + 110))


@cache
def _p_wave():
    """Travel time and slowness against degrees, for a source at 20 km."""
    degrees, model = np.linspace(30, 92, 8), TauPyModel("iasp91")
    arrivals = [model.get_travel_times(20, distance, ["P"])[0] for distance in degrees]
    return CubicSpline(degrees, [(arrival.time, arrival.ray_param / 6371) for arrival in arrivals])


def write_teleseisms(folder, sites, count=36, seed=1, surface_waves=True, noise=0.02):
    """Write miniSEED and tables for {code: Site}, and return a study's inputs. Noise is a share of a wave's peak."""
    random = np.random.default_rng(seed)
    (folder / "cuts").mkdir(parents=True)
    places = {code: (125 + 0.5 * number, 45 + 0.2 * number) for number, code in enumerate(sites)}
    periods = np.geomspace(8, 200, 40)
    velocity = disba.PhaseDispersion(*np.transpose(ROCK))(periods).velocity
    ratios = {code: true_hv(site.layers, periods) for code, site in sites.items()}
    lines = ["time,latitude,longitude,depth,mag"]
    for number in range(count):
        longitude, latitude, _ = WGS84.fwd(125, 45, random.uniform(0, 360), 111e3 * random.uniform(34, 88))
        origin = START + 86400 * DAYS_APART * number
        lines.append(f"{origin},{latitude:.4f},{longitude:.4f},20,6.2")
        bursts = random.uniform(0, 8, 4) * [0, 1, 1, 1], random.uniform(-0.6, 0.6, 4) * [0, 1, 1, 1] + [1, 0, 0, 0]
        for code, site in sites.items():
            metres, _, back_azimuth = gps2dist_azimuth(latitude, longitude, *places[code][::-1])
            time, slowness = _p_wave()(locations2degrees(latitude, longitude, *places[code][::-1]))
            waves = {"BH": (10, time - 60, _p_motion(site, slowness, back_azimuth, *bursts))}
            if surface_waves:
                start = metres / 5000 - 200
                waves["LH"] = 1, start, _rayleigh_motion(metres / 1000, start, periods, velocity, ratios[code])
            stream = Stream()
            for band, (rate, start, (up, radial, transverse)) in waves.items():
                # A sensor that is turned clockwise sees every source further anticlockwise.
                channels = np.array([up, *rotate_rt_ne(radial, transverse, (back_azimuth - site.turn) % 360)])
                channels += noise * np.abs(up).max() * random.standard_normal(channels.shape)
                channels = site.spoil(number, *channels) if site.spoil else channels
                header = {"network": "XX", "station": code, "sampling_rate": rate, "starttime": origin + start}
                for letter, samples in zip("ZNE", channels, strict=True):
                    if samples is not None:
                        stream += Trace(samples.astype(np.float32), header | {"channel": band + letter})
            stream.write(str(folder / "cuts" / f"{code}.{number:03d}.mseed"), "MSEED")
    (folder / "events.csv").write_text("\n".join(lines))
    rows = [f"XX,{code},{east},{north}" for code, (east, north) in places.items()]
    (folder / "stations.csv").write_text("\n".join(["network,station,longitude,latitude", *rows]))
    return {"events": folder / "events.csv", "event_waveforms": folder / "cuts", "stations": folder / "stations.csv"}


def _p_motion(site, slowness, back_azimuth, delays, sizes):
    frequencies = np.fft.rfftfreq(4096, 0.1)
    s = 2j * np.pi * frequencies
    radial, up = surface_response(model_of(site.layers), frequencies, float(slowness))
    if site.harmonics:
        radial = radial + up * (np.exp(-np.outer(s, [2.5, 7])) @ planted(back_azimuth))
    source = s / (1 + 0.6 * s) ** 2 * np.exp(-1.5 * frequencies - 60 * s) * (np.exp(-np.outer(s, delays)) @ sizes)
    return np.fft.irfft(np.array([up, radial, 0 * up]) * source)[:, :1600]


def _rayleigh_motion(distance, start, periods, velocity, ratio):
    frequencies = np.fft.rfftfreq(4096)[1:]
    at = np.clip(1 / frequencies, periods[0], periods[-1])
    speed, ratio = (CubicSpline(periods, values)(at) for values in (velocity, ratio))
    size = np.exp(-((0.009 / frequencies) ** 4) - (frequencies / 0.075) ** 4)
    up, love = (size * np.exp(-2j * np.pi * frequencies * (distance / (share * speed) - start)) for share in (1, 1.1))
    # Retrograde: where the ground is highest, it moves back towards the source. So R goes as dZ/dt does.
    return np.fft.irfft(np.pad([up, 1j * ratio * up, love], [(0, 0), (1, 0)]))[:, : int(distance / 2.5 + 700 - start)]

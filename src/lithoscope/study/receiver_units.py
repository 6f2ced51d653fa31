"""The units of the stage ``receiver``: one station's traces, from records or from files, selected and stacked."""

from typing import Any

import numpy as np

from lithoscope.body.deconvolution import deconvolve
from lithoscope.body.h_kappa import h_kappa
from lithoscope.body.harmonics import strip_harmonics
from lithoscope.body.moveout import move_out
from lithoscope.body.rotation import radial_transverse
from lithoscope.body.selection import begins_upward, measure_ringing, unlike_their_group
from lithoscope.core.arrays import Array
from lithoscope.core.filters import ramp
from lithoscope.core.notes import Notes
from lithoscope.formats.events import Event
from lithoscope.formats.receiver_functions import ReceiverTrace, read_receiver_sac
from lithoscope.study.event_records import Request, read_motions
from lithoscope.study.files import InputFile
from lithoscope.study.settings.receiver import Receiver
from lithoscope.study.stage import leaving_out
from lithoscope.study.store import Result

_FIRST_TIME, _LAST_TIME = -5.0, 50.0
_SIGNAL, _TAPER = (-2.0, 15.0), 5.0
_USUAL_TRACES = 5
# kang2016 doubles the uncertainty of a stack of fewer traces than this.
_FEW_TRACES = 10
PER_TRACE = ("slowness", "back_azimuth", "fit", "p_time")
PER_EVENT = ("event_time", "event_longitude", "event_latitude", "event_depth", "event_magnitude")


def sampling_rate(gaussian: float) -> float:
    """In Hz: ten, or a multiple of it at which a pulse has as many samples."""
    return 10 * float(np.ceil(gaussian / 3.5))


def from_records(site: str, requests: list[Request], settings: Receiver, notes: Notes) -> Result:
    """Deconvolve a station's P waves, and stack them."""
    rate, window = sampling_rate(settings.gaussian), settings.window
    span = min(_FIRST_TIME, settings.times[0]), max(min(_LAST_TIME, window[1]), settings.times[1])
    times, rows, facts, names = np.empty(0), [], [], []
    for motion in read_motions(requests, settings.band, rate, notes):
        request = motion.request
        if not motion.signal_to_noise(_SIGNAL) >= settings.min_snr:
            notes.leave_out("record", request.name, f"the P wave's signal-to-noise ratio is under {settings.min_snr:g}")
            continue
        after_p = motion.times - request.p_time
        taper = ramp(after_p, window[0], window[0] + _TAPER) * ramp(after_p, window[1], window[1] - _TAPER)
        up, north, east = (motion.samples * taper)[:, taper > 0]
        horizontals = np.array(radial_transverse(north, east, request.back_azimuth))
        times, values, fit = deconvolve(
            horizontals,
            up,
            1 / rate,
            settings.gaussian,
            span,
            settings.method,
            settings.iterations,
            water_level=settings.water_level,
            whiten=settings.whiten,
        )
        rows.append(values)
        facts.append([request.slowness, request.back_azimuth, fit[0], request.p_time, *_facts_of(request.event)])
        names.append(request.name)
    return _stack(site, times, rows, facts, names, settings, notes)


def scan_files(files: list[InputFile], dialect: str, gaussian: float | None, notes: Notes) -> Result:
    """Each SAC file's site, place and Gaussian."""
    rows = []
    for file in files:
        with leaving_out(file, notes):
            trace = read_receiver_sac(file.path, dialect, gaussian)
            rows.append([file.name, trace.site, trace.longitude, trace.latitude, round(trace.gaussian, 3)])
    return {"rows": rows}


def from_files(site: str, files: list[InputFile], settings: Receiver, notes: Notes) -> Result:
    """Stack a station's SAC receiver functions of one Gaussian."""
    events: dict[Any, dict[str, tuple[str, ReceiverTrace]]] = {}
    for file in files:
        trace = read_receiver_sac(file.path, settings.file_format, settings.file_gaussian)
        key = (trace.event.name if trace.event else "", f"{trace.slowness:.5f} {trace.back_azimuth:.2f}")
        # Without an event, two files of one slowness and direction may well be two earthquakes.
        while trace.event is None and trace.component in events.get(key, {}):
            key = (key[0] + "+", key[1])
        if events.setdefault(key, {}).setdefault(trace.component, (file.name, trace))[1] is not trace:
            notes.leave_out("file", file.name, "another file holds the same event and component")
    ends = [_end(pair["R"][1]) for pair in events.values() if "R" in pair]
    # A few short traces should not cut all the others short.
    last = min(float(np.quantile(ends, 0.2, method="higher")), max(_LAST_TIME, settings.times[1])) if ends else 0
    rate = sampling_rate(trace.gaussian)
    times = np.arange(round(min(_FIRST_TIME, settings.times[0]) * rate), np.floor(last * rate + 0.01) + 1) / rate
    rows, facts, names = [], [], []
    for _, pair in sorted(events.items()):
        if "R" not in pair:
            notes.leave_out("file", pair["T"][0], "it is a transverse trace with no radial one")
            continue
        name, radial = pair["R"]
        if _end(radial) < last - 0.01:
            notes.leave_out("record", f"{site} at {name}", "it is shorter than the station's other traces")
            continue
        rows.append([_resampled(pair[c][1], times) if c in pair else np.full(times.size, np.nan) for c in "RT"])
        facts.append([radial.slowness, radial.back_azimuth, radial.fit, radial.p_time, *_facts_of(radial.event)])
        names.append(f"{site} at {name}")
    return _stack(site, times, rows, facts, names, settings, notes)


def _end(trace: ReceiverTrace) -> float:
    return trace.start + (trace.values.size - 1) * trace.interval


def _resampled(trace: ReceiverTrace, times: Array) -> Array:
    from scipy.interpolate import CubicSpline

    own = trace.start + trace.interval * np.arange(trace.values.size)
    near = own < times[-1] + 1
    return np.nan_to_num(CubicSpline(own[near], trace.values[near], extrapolate=False)(times))


def _facts_of(event: Event | None) -> list[float]:
    return [event.time, event.longitude, event.latitude, event.depth, event.magnitude] if event else [np.nan] * 5


def _stack(
    site: str, times: Array, rows: list, facts: list[list[float]], names: list[str], settings: Receiver, notes: Notes
) -> Result:
    needed = settings.min_traces or int(np.clip(np.ceil(len(rows) / 5), 1, _USUAL_TRACES))
    if not rows:
        return {"kept": 0, "needed": needed}
    radial, transverse = np.moveaxis(np.array(rows), 1, 0)
    result: Result = dict(zip((*PER_TRACE, *PER_EVENT), np.array(facts).T, strict=True))
    slowness, directed = result["slowness"], bool(np.isfinite(result["back_azimuth"]).all())
    back_azimuth = result["back_azimuth"] if directed else np.zeros(len(rows))
    if not directed:
        notes.warn(f"{site}: some traces have no back azimuth, so they are averaged with no harmonics or migration")

    def moved(traces: Array, chosen: Array, **crust: Any) -> Array:
        where = times, traces[chosen], slowness[chosen], settings.slowness, settings.moveout
        return move_out(*where, amplitude=settings.scale_amplitude, **crust)

    tests = {
        f"its fit is under {settings.min_fit:g} %": result["fit"] < settings.min_fit,
        f"its amplitude is over {settings.max_amplitude:g}": np.abs(radial).max(axis=1) > settings.max_amplitude,
        "it does not begin upward": ~begins_upward(times, radial, settings.onset),
    }
    rejected = np.array([*tests, ""], object)[np.argmax([*tests.values(), np.ones(len(rows), bool)], axis=0)]
    kept = np.flatnonzero(rejected == "")
    if kept.size:
        unlike = unlike_their_group(times, moved(radial, kept), back_azimuth[kept], settings.max_distance)
        rejected[kept[unlike]], kept = "it is unlike the others from its direction", kept[~unlike]
    for name, reason in zip(names, rejected, strict=True):
        if reason:
            notes.leave_out("record", name, reason)
    result |= {"time": times, "radial": radial.astype(np.float32), "transverse": transverse.astype(np.float32)}
    result |= {"rejected": list(rejected), "kept": kept.size, "needed": needed}
    if kept.size < needed:
        return result

    result |= crust_of(times, radial[kept], slowness[kept], settings)
    crust = {} if result["doubt"] else {"thickness": result["hk_thickness"], "vp_vs": result["hk_vp_vs"]}
    traces = moved(radial, kept, **crust)
    order, between = (settings.harmonics, settings.back_azimuths) if directed else (0, None)
    fit = strip_harmonics(traces, back_azimuth[kept], between, order)
    sigma = {
        "standard_error": np.hypot(fit.sigma, settings.min_sigma),
        "half_residual": np.maximum(fit.residual / 2, settings.min_sigma) * (2 if kept.size < _FEW_TRACES else 1),
        "deviation": np.maximum(traces.std(axis=0), settings.min_sigma),
    }[settings.uncertainty]
    harmonics = {name: getattr(fit, name) for name in ("a0", "a1", "theta1", "a2", "theta2")}
    return result | harmonics | {"stack": fit.average, "stack_sigma": sigma, "averaged": fit.averaged}


def crust_of(times: Array, traces: Array, slowness: Array, settings: Receiver) -> Result:
    """H-κ's answer and the signs of sediment, under the names that the products use."""
    search = settings.crust_vp, settings.thickness, settings.vp_vs, settings.weights, settings.seed
    crust, ringing = h_kappa(times, traces, slowness, *search), measure_ringing(times, traces.mean(axis=0))
    # PpPs follows Ps by 2H√(1/Vp² - p²), which fixes how H changes with Vp.
    per_vp = crust.thickness / settings.crust_vp / (1 - np.mean(slowness * settings.crust_vp) ** 2)
    return {
        "hk_thickness": crust.thickness,
        "hk_thickness_sigma": crust.thickness_sigma,
        "hk_total_sigma": np.hypot(crust.thickness_sigma, per_vp * settings.crust_vp_sigma),
        "hk_vp_vs": crust.vp_vs,
        "hk_vp_vs_sigma": crust.vp_vs_sigma,
        "doubt": crust.doubt,
        "thickness": crust.thicknesses,
        "vp_vs": crust.ratios,
        "hk_stack": crust.stack,
        "first_peak": ringing.delay,
        "echo": ringing.trough,
        "rings": ringing.rings,
    }

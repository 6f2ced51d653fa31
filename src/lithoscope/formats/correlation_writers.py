"""Correlations in other programs' dialects."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from obspy import UTCDateTime
from obspy.io.sac import SACTrace

from lithoscope.core.filters import resample
from lithoscope.core.geodesy import geodesic
from lithoscope.formats.correlation_readers import PADDED, Stack
from lithoscope.formats.epochs import split_station_name
from lithoscope.formats.files import distinct_name, replacing
from lithoscope.formats.headerless import write_lines
from lithoscope.formats.waveforms import sac_text


def _sac(stack: Stack, folder: Path) -> Path:
    return _save(_full_header(stack), folder / f"COR_{_pair(stack)}_{stack.component}.SAC")


def _seed2cor(stack: Stack, folder: Path) -> Path:
    return _save(_full_header(_centred(stack)), folder / stack.component / f"COR_{_pair(stack)}.SAC")


def _aftan(stack: Stack, folder: Path) -> Path:
    """AFTAN refuses any other rate than one sample a second."""
    if stack.interval != 1:
        first, samples = resample(stack.samples, 1 / stack.interval, stack.begin, 1.0)
        stack = replace(stack, samples=samples, begin=float(first), interval=1.0)
    return _seed2cor(stack, folder)


def _noisepy(stack: Stack, folder: Path) -> Path:
    """Zero lag comes one sample after the centre, so the first sample is padding, and the last lag is lost."""
    stack = _centred(stack)
    trace = _bare(replace(stack, samples=np.r_[0, stack.samples[:-1]]))
    trace.evlo, trace.evla, trace.stlo, trace.stla = *stack.places[0], *stack.places[1]
    # The dialect is known by names with networks. SEED's code for an unknown one is XX.
    names = (name if split_station_name(name)[0] else f"XX.{name}" for name in stack.names)
    return _save(trace, folder / f"{'_'.join(map(distinct_name, names))}_{stack.component}.SAC")


def _msnoise(stack: Stack, folder: Path) -> Path:
    stack = _centred(stack)
    trace = _bare(stack)
    trace.reftime = UTCDateTime(0) + stack.begin
    trace.b = 0.0
    return _save(trace, folder / stack.component / f"{_pair(stack)}.SAC")


def _cps(stack: Stack, folder: Path) -> Path:
    stack = _centred(stack)
    half = stack.samples.size // 2
    padded = 2 ** half.bit_length()
    samples = np.pad(stack.samples, (padded - half, padded - half - 1))
    trace = _full_header(replace(stack, samples=samples, begin=-padded * stack.interval))
    trace.o, trace.kuser1, trace.user1 = 0.0, PADDED, half * stack.interval
    return _save(trace, folder / f"{_pair(stack)}_{stack.component}.SAC")


def _text(stack: Stack, folder: Path) -> Path:
    samples = _centred(stack).samples
    half = samples.size // 2
    lines = [f"{longitude:.6f} {latitude:.6f} 0" for longitude, latitude in stack.places]
    sides = enumerate(zip(samples[half:], samples[half::-1], strict=True))
    lines += [f"{lag * stack.interval:.9g} {forward:.9g} {backward:.9g}" for lag, (forward, backward) in sides]
    return write_lines(folder / f"COR_{_pair(stack)}_{stack.component}.dat", lines)


# Each writes one stack under a folder, and returns its file.
DIALECTS: dict[str, Callable[[Stack, Path], Path]] = {
    "sac": _sac,
    "seed2cor": _seed2cor,
    "aftan": _aftan,
    "noisepy": _noisepy,
    "msnoise": _msnoise,
    "cps": _cps,
    "egf": _text,
}


def _pair(stack: Stack) -> str:
    return "_".join(map(distinct_name, stack.names))


def _centred(stack: Stack) -> Stack:
    """With as many lags before zero as after. Those that are not known are zero."""
    before = round(-stack.begin / stack.interval)
    after = stack.samples.size - 1 - before
    half = max(before, after)
    return replace(stack, samples=np.pad(stack.samples, (half - before, half - after)), begin=-half * stack.interval)


def _bare(stack: Stack) -> SACTrace:
    return SACTrace(data=stack.samples.astype(np.float32), b=stack.begin, delta=stack.interval, nzyear=2000)


def _full_header(stack: Stack) -> SACTrace:
    """The source is the event."""
    (source, receiver), (start, end) = stack.names, stack.places
    network, code = split_station_name(receiver)
    trace = _bare(stack)
    trace.evlo, trace.evla, trace.stlo, trace.stla = *start, *end
    trace.dist, trace.az, trace.baz = (float(value) for value in geodesic(*start, *end))
    trace.kevnm, trace.kstnm, trace.knetwk = sac_text(source, 16), sac_text(code, 8), sac_text(network, 8) or None
    trace.kcmpnm, trace.user0 = stack.component, stack.days if np.isfinite(stack.days) else None
    return trace


def _save(trace: SACTrace, path: Path) -> Path:
    with replacing(path) as temporary, temporary.open("wb") as file:
        trace.write(file)
    return path

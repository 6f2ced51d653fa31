"""One sensor's day, from its channels' raw records to Z, N and E that are ready to correlate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.rotation import to_zne
from lithoscope.noise.health import DEAD, dead_among, fault_of
from lithoscope.noise.normalise import normalise
from lithoscope.noise.preprocess import Recipe, Segment, live_segments, velocity_spectrum

# Samples that share one scale when packed, and one weight.
BLOCK = 128
_SHORTEST_DAY = 1800
_UP = np.array([1.0, 0, 0])
_BROKEN = "its records are too short or too broken"
_ALONE = "the sensor's other horizontal is missing or unusable, and one cannot be rotated"


@dataclass(frozen=True)
class Channel:
    """A day's records along one axis, which is given as up, north and east."""

    name: str
    axis: Array
    segments: list[Segment]


class PackedDay(NamedTuple):
    """Z, or Z, N and E, in one byte a sample, whose rounding adds under 0.01 % to the power.

    ``scales`` is (component, block). ``weights`` is (vertical or horizontal, block), 0 in gaps and 1 away from them.
    """

    counts: Array
    scales: Array
    weights: Array

    def records(self, size: int) -> Array:
        return (self.counts * self.scales[..., None]).reshape(len(self.counts), -1)[:, :size]


class _Motion(NamedTuple):
    channel: Channel
    spectrum: Array
    weight: Array

    def level(self, recipe: Recipe) -> float:
        """Its amplitude at 1.25 to 4 times the shortest period, which by default is where the microseisms are."""
        top = int(recipe.samples_per_day / recipe.sampling_rate / (1.25 * recipe.band[0]))
        return float(np.abs(self.spectrum[top // 3 : top]).mean() / np.sqrt(self.weight.mean()))


def prepare_day(channels: list[Channel], recipe: Recipe) -> tuple[PackedDay | None, dict[str, str]]:
    """The day if any of it can be used, and the reason for each channel that cannot."""
    reasons: dict[str, str] = {}
    motions = []
    for channel in channels:
        segments = live_segments(channel.segments, recipe)
        reason = fault_of([segment.samples for segment in segments])
        if not reason:
            motion = _Motion(channel, *velocity_spectrum(segments, recipe))
            reason = _BROKEN if motion.weight.sum() < _SHORTEST_DAY or not motion.spectrum.any() else ""
        if reason:
            reasons[channel.name] = reason
        else:
            motions.append(motion)
    spectra, weights = _in_zne(motions, recipe, reasons)
    rows = weights.max(axis=1) > 0
    if not rows.any():
        return None, reasons
    records = np.zeros((3 if rows[1] else 1, recipe.samples_per_day), np.float32)
    records[rows[: len(records)]] = normalise(spectra[rows], weights[rows], recipe)
    return _pack(records, weights[:2]), reasons


def _in_zne(motions: list[_Motion], recipe: Recipe, reasons: dict[str, str]) -> tuple[Array, Array]:
    spectra = np.zeros((3, recipe.samples_per_day // 2 + 1), np.complex64)
    weights = np.zeros((3, recipe.samples_per_day), np.float32)

    def refuse(members: list[_Motion], reason: str) -> None:
        reasons.update({motion.channel.name: reason for motion in members})
        members.clear()

    upright = [motion for motion in motions if abs(motion.channel.axis[0]) > 0.99][:1]
    others = [motion for motion in motions if abs(motion.channel.axis[0]) <= 0.99]
    # Three slanted axes give all three components, but only together.
    slanted = len(others) == 3 and not upright
    if len(others) != 2 and not slanted:
        refuse(others, _ALONE if len(others) < 2 else "the sensor has more than two horizontals")
    levels = [motion.level(recipe) for motion in others]
    vertical_dead, horizontal_dead = dead_among(upright[0].level(recipe) if upright else None, levels)
    if vertical_dead:
        refuse(upright, DEAD)
    if horizontal_dead:
        refuse([others.pop(int(np.argmin(levels)))], DEAD)
        refuse(others, _ALONE)
    if upright:
        spectra[0], weights[0] = upright[0].spectrum * float(np.sign(upright[0].channel.axis[0])), upright[0].weight
    shared = np.min([motion.weight for motion in others], axis=0) if others else weights[1]
    if shared.sum() < _SHORTEST_DAY:
        refuse(others, _ALONE)
        return spectra, weights
    axes = [_UP] * (not slanted) + [motion.channel.axis for motion in others]
    given = [spectra[0]] * (not slanted) + [_within(motion, shared) for motion in others]
    try:
        spectra = to_zne(np.array(given).view(np.float32), axes).view(np.complex64)
        weights[0 if slanted else 1 :] = shared
    except InputError as error:
        refuse(others, str(error))
    return spectra, weights


def _within(motion: _Motion, weight: Array) -> Array:
    """The spectrum with the other channels' gaps cut out too."""
    if np.array_equal(motion.weight, weight):
        return motion.spectrum
    return fft.rfft(fft.irfft(motion.spectrum, weight.size) * weight / np.maximum(motion.weight, 1e-6))


def _pack(records: Array, weights: Array) -> PackedDay:
    blocks, weights = (
        np.pad(rows, [(0, 0), (0, -rows.shape[1] % BLOCK)]).reshape(len(rows), -1, BLOCK) for rows in (records, weights)
    )
    scales = np.abs(blocks).max(axis=2) / 127
    counts = np.rint(blocks / np.maximum(scales, 1e-30)[..., None]).astype(np.int8)
    return PackedDay(counts, scales, weights.mean(axis=2))

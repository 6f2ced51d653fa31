"""Layered models in the model96 format of Computer Programs in Seismology."""

import re
import warnings
from pathlib import Path

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.formats.headerless import write_lines
from lithoscope.formats.text import read_text
from lithoscope.layered.medium import P_LOSS, S_LOSS
from lithoscope.layered.model import LayeredModel, one_model

_TITLES = ("H(KM)", "VP(KM/S)", "VS(KM/S)", "RHO(GM/CC)", "QP", "QS", "ETAP", "ETAS", "FREFP", "FREFS")
_ANISOTROPIC_TITLES = ("VPH(KM/S)", "VSH(KM/S)", "VPF(KM/S)")
_HEADER_LINES = 12
_MOST_ROWS_IN_CPS = 200


def read_model96(path: str | Path) -> LayeredModel:
    """Read a model96 file, isotropic or transversely isotropic.

    A Q of 0 means no attenuation, and one under 1 is 1/Q. Velocities at another reference frequency are moved
    to 1 Hz. A layer above the datum (negative H) is an ordinary layer. Whether the Earth is flat or spherical is
    not part of the model: pass ``spherical`` to the functions that use it.

    Raises
    ------
    ValueError
        If the file is malformed, or Q depends on frequency. The message names the line or layer.
    """
    path = Path(path)
    lines = list(enumerate(read_text(path).split("\n"), start=1))
    while lines and (not lines[0][1].strip() or lines[0][1].startswith("#")):
        lines.pop(0)
    anisotropic = _check_header(path, lines)
    body = [(number, line.split("#")[0]) for number, line in lines[_HEADER_LINES + anisotropic :]]
    body = [(number, line) for number, line in body if line.strip()]
    if not body or (anisotropic and len(body) % 2):
        raise InputError(f"{path.name}: ends early; each layer needs {'two rows' if anisotropic else 'a row'}")
    firsts = body[:: 1 + anisotropic]
    rows = np.array([_numbers(path, *line, _TITLES) for line in firsts])
    thickness, vp, vs, density = rows[:, :4].T
    for (number, _), row in zip(firsts, rows, strict=True):
        if row[6:8][row[4:6] != 0].any():
            raise InputError(f"{path.name}, line {number}: Q depends on frequency; only ETAP = ETAS = 0 can be used")
        if (row[4:6] < 0).any() or (row[8:] < 0).any():
            raise InputError(f"{path.name}, line {number}: a Q or a reference frequency is negative; correct it")

    given = rows[:, 4:6].T
    quality = np.where(given >= 1, given, np.divide(1, given, out=np.full(given.shape, np.inf), where=given > 0))
    p_factor, s_factor = 1 + np.log(np.where(rows[:, 8:] > 0, rows[:, 8:], 1)).T / (np.pi * quality)
    vsh = _vsh(path, body[1::2], vp, vs) / s_factor if anisotropic else None
    qp, qs = quality if given.any() else (None, None)
    try:
        return LayeredModel(abs(thickness), vp / p_factor, vs / s_factor, density, qp, qs, vsh)
    except InputError as error:
        raise InputError(f"{path.name}, {error}") from None


def write_model96(model: LayeredModel, path: str | Path, title: str = "Layered model", spherical: bool = False) -> None:
    """Write a model96 file. A model with ``vsh`` is written as transversely isotropic.

    ``spherical`` sets the header line that tells other programs to flatten the Earth.
    """
    layers = one_model(model)._layers
    if len(layers) > _MOST_ROWS_IN_CPS:
        warnings.warn(f"{len(layers)} layers are written, but CPS reads at most {_MOST_ROWS_IN_CPS}", stacklevel=2)
    loss = layers[:, [P_LOSS, S_LOSS]]
    quality = np.divide(1 / np.pi, loss, out=np.zeros(loss.shape), where=loss > 0)
    lines = [
        "MODEL.01",
        " ".join(title.split()),
        "ISOTROPIC" if model.vsh is None else "TRANSVERSE ISOTROPIC",
        "KGS",
        "SPHERICAL EARTH" if spherical else "FLAT EARTH",
        "1-D",
        "CONSTANT VELOCITY",
        *(f"LINE{number:02d}" for number in range(8, 12)),
        " ".join(f"{name:>11}" for name in _TITLES),
    ]
    if model.vsh is not None:
        lines.append(" ".join(f"{name:>11}" for name in ("", *_ANISOTROPIC_TITLES)))
    for index, layer in enumerate(layers):
        vp, vs = model.vp[index], model.vs[index]
        row = (layer[0], vp, vs, model.density[index], *quality[index], 0, 0, 1, 1)
        lines.append(" ".join(f"{value:11.8g}" for value in row))
        if model.vsh is not None:
            second = (vp, model.vsh[index], _isotropic_vpf(vp, vs))
            lines.append(" " * 12 + " ".join(f"{value:11.8g}" for value in second))
    write_lines(Path(path), lines)


def _check_header(path: Path, lines: list[tuple[int, str]]) -> bool:
    """Whether the model is anisotropic."""
    header = [" ".join(line.upper().split()) for _, line in lines[:_HEADER_LINES]]
    if len(header) < _HEADER_LINES or not header[0].startswith("MODEL"):
        raise InputError(f"{path.name}: is not a model96 file, which starts with MODEL.01 and eleven more lines")
    allowed = {2: ("ISOTROPIC", "TRANSVERSE ISOTROPIC"), 3: ("KGS",), 5: ("1-D",), 6: ("CONSTANT VELOCITY",)}
    for index, choices in allowed.items():
        if not header[index].startswith(choices):
            number = lines[index][0]
            raise InputError(f"{path.name}, line {number}: is {header[index]!r}; it must be {' or '.join(choices)}")
    anisotropic = header[2].startswith("TRANSVERSE")
    # With a header line missing, the first layer would be taken for the column titles.
    for number, line in lines[_HEADER_LINES - 1 : _HEADER_LINES + anisotropic]:
        if re.match(r"\s*[-+.]*\d", line):
            raise InputError(f"{path.name}, line {number}: holds numbers, not column titles; a header line is missing")
    return anisotropic


def _numbers(path: Path, number: int, line: str, titles: tuple[str, ...]) -> list[float]:
    # Fortran's free format allows commas between values, and D for the exponent.
    words = line.replace("\u2212", "-").replace(",", " ").upper().replace("D", "E").split()
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) != len(titles):
        raise InputError(
            f"{path.name}, line {number}: is {' '.join(line.split())[:60]!r}; "
            f"it must be {len(titles)} numbers with decimal points: {' '.join(titles)}"
        )
    return values


def _isotropic_vpf(vp: Array, vs: Array) -> Array:
    return np.sqrt(np.maximum(vp**2 - 2 * vs**2, 0))


def _vsh(path: Path, lines: list[tuple[int, str]], vp: Array, vs: Array) -> Array:
    vph, vsh, vpf = np.array([_numbers(path, *line, _ANISOTROPIC_TITLES) for line in lines]).T
    if not np.allclose([vph, vpf], [vp, _isotropic_vpf(vp, vs)], rtol=1e-3):
        warnings.warn(f"{path.name}: VPH and VPF are anisotropic, and are left out; only VSH is used", stacklevel=3)
    return vsh

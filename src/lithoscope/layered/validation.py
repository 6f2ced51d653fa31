"""From the columns that a user gives to checked tables of layers."""

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.jit import jit
from lithoscope.layered.medium import COLUMNS, DENSITY, EARTH_RADIUS, P_LOSS, S_LOSS, THICKNESS, VP, VS, VSH

# In the order of the layer table's columns. Q stands where its loss will.
NAMES = ("thickness", "vp", "vs", "vsh", "density", "qp", "qs")

_CURES = (
    "every value must be a number",
    "a thickness cannot be negative",
    "that looks like m, so give km",
    "velocities must be positive",
    "velocities cannot be negative",
    "that looks like m/s, so divide by 1000 for km/s",
    "densities must be positive",
    "that looks like kg/m³, so divide by 1000 for g/cm³",
    "that is too high for its vp: a solid's Vs is under 0.866 Vp",
    "water cannot lie below rock, only on top",
    "the half-space must be rock, not water",
    "it must be positive in rock and 0 in water",
    "that is too high for its vp",
    "give Q itself, at least 2, not 1/Q; inf means no attenuation",
)


def checked_tables(given: tuple[ArrayLike | None, ...], many: bool) -> tuple[Array, Array]:
    """The values on (model, column, layer), which cannot be changed, and the tables on (model, layer, column).

    ``given`` follows ``NAMES``. With ``many``, a column may have a row per model.
    """
    arrays = {column: _numbers(column, value, many) for column, value in enumerate(given) if value is not None}
    for column in (THICKNESS, VP, VS, DENSITY):
        if column not in arrays:
            raise InputError(f"{NAMES[column]} is None; it must be a list of numbers, one per layer")
    count = arrays[THICKNESS].shape[-1]
    rows = {len(array) for array in arrays.values() if array.ndim == 2} if many else set()
    if len(rows) > 1:
        raise InputError(f"the columns have {min(rows)} and {max(rows)} rows; give one row per model in each")
    values = np.empty((rows.pop() if rows else 1, COLUMNS, count))
    values[:, P_LOSS:] = np.inf
    for column, array in arrays.items():
        if array.ndim and array.shape[-1] != count:
            raise InputError(
                f"layer {min(count, array.shape[-1]) + 1}: the lengths differ, as thickness has {count} values and "
                f"{NAMES[column]} has {array.shape[-1]}; give one per layer, the half-space included"
            )
        values[:, column] = array
    if VSH not in arrays:
        values[:, VSH] = arrays[VS]
    tables = np.zeros((len(values), count, COLUMNS))
    model, layer, column, cure = _fill_tables(values, P_LOSS in arrays, tables)
    if cure >= 0:
        value = values[model, column, layer]
        place = f"model {model + 1}, layer {layer + 1}" if many else f"layer {layer + 1}"
        raise InputError(f"{place}: {NAMES[column]} is {'NaN' if np.isnan(value) else f'{value:g}'}; {_CURES[cure]}")
    values.flags.writeable = False
    return values, tables


def _numbers(column: int, value: ArrayLike, many: bool) -> Array:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{NAMES[column]} must be a list of numbers, one per layer") from None
    if array.ndim > 1 + many or array.size == 0:
        cure = "give a row per model" if many else "give a flat list, or use LayeredModel.batch for many models"
        raise InputError(f"{NAMES[column]} has shape {array.shape}; {cure}, with one value per layer")
    return array.reshape(1) if array.ndim == 0 and column < P_LOSS else array


@jit(inline=True)
def _fault(values: Array, layer: int) -> tuple[int, int]:
    """The column that is wrong in a layer, and its place in ``_CURES``; else -1."""
    for column in range(COLUMNS):
        if np.isnan(values[column, layer]):
            return column, 0
    thickness, vp, vs, vsh = values[THICKNESS, layer], values[VP, layer], values[VS, layer], values[VSH, layer]
    density, last = values[DENSITY, layer], layer == values.shape[1] - 1
    rules = (
        (thickness < 0, THICKNESS, 1),
        (vp <= 0, VP, 3),
        (vs < 0, VS, 4),
        (vp >= 20, VP, 5),
        (vs >= 20, VS, 5),
        (vsh >= 20, VSH, 5),
        (density <= 0, DENSITY, 6),
        (density >= 25, DENSITY, 7),
        (thickness > EARTH_RADIUS and not last, THICKNESS, 2),
        (4 * vs * vs >= 3 * vp * vp, VS, 8),
        (vs == 0 and layer > 0 and values[VS, layer - 1] > 0, VS, 9),
        (vs == 0 and last, VS, 10),
        (vsh <= 0 if vs > 0 else vsh != 0, VSH, 11),
        (vsh >= vp, VSH, 12),
    )
    for broken, column, cure in rules:
        if broken:
            return column, cure
    for column in range(P_LOSS, COLUMNS):
        if values[column, layer] < 2 and (vs > 0 or values[column, layer] != 0):
            return column, 13
    return -1, -1


@jit
def _fill_tables(values: Array, has_qp: bool, tables: Array) -> tuple[int, int, int, int]:
    """Stops at the first fault, and gives its model, layer, column and cure."""
    for model in range(values.shape[0]):
        given, table = values[model], tables[model]
        for layer in range(table.shape[0]):
            column, cure = _fault(given, layer)
            if cure >= 0:
                return model, layer, column, cure
            for column in range(P_LOSS):
                table[layer, column] = given[column, layer]
            if given[VS, layer] > 0:
                table[layer, S_LOSS] = 1 / (np.pi * given[S_LOSS, layer])
            if not has_qp:
                table[layer, P_LOSS] = 4 / 3 * (given[VS, layer] / given[VP, layer]) ** 2 * table[layer, S_LOSS]
            elif given[P_LOSS, layer] > 0:
                table[layer, P_LOSS] = 1 / (np.pi * given[P_LOSS, layer])
        table[-1, THICKNESS] = 0.0
    return -1, -1, -1, -1

"""The compiled time step, and the products of two wavefields that make kernels.

A field is flat, on (east, north, down, component, lane), with components east, north and down. The step sweeps
the mesh one slab of elements at a time, and moves a slab's points as soon as their forces are whole, so forces
are held for one slab only.
"""

from typing import Any, NamedTuple

from lithoscope.adjoint.basis import DERIVATIVE, WEIGHTS
from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.core.single_lanes import WIDTH, Lanes, load, load_repeated, prefetch, spread, store

Line = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]

# Strides: of a point, and of a row and a plane of an element.
POINT = 3 * WIDTH
_ROW = 5 * POINT
_PLANE = 5 * _ROW
_ELEMENT = 5 * _PLANE
SCRATCH = 6 * _ELEMENT
# An axis's table holds for each element 2/size, then the 13 numbers of its damping matrix.
_AXIS = 14 * WIDTH
# Adding and subtracting this rounds to zero what would else decay into slow, denormal numbers.
_FLUSH = 1e-10


class Operator(NamedTuple):
    """The wave equation on one tile. Tables end on the tile, of which there are ``len(tiles)``."""

    counts: tuple[int, int, int]
    tiles: tuple[int, ...]
    axes: Array  # (element east, then north, then down; 14; lane)
    damped: Array  # (element east, then north, then down)
    moduli: Array  # (east, north, layer, node, A C F L N)
    slopes: Array  # (element east, element north, node, node, 2); empty if the surface is flat
    impedance: Array  # (element east, element north, layer), over the time step
    update: Array  # (east, north, down, 2): what multiplies the force, and what the last increment
    shifts: tuple[int, int]  # from a tile's lane to that of its neighbour east, and north; 0 if it has none
    neighbours: Array  # (east or north, before or after, lane): 1 where there is such a neighbour


def even_odd(matrix: Array) -> tuple[float, ...]:
    """The first three rows of a matrix with a centre of symmetry, acting on a line's even and odd parts."""
    rows, mirrored = matrix[:3], matrix[:3, ::-1]
    even, odd = (rows + mirrored) / 2, (rows - mirrored) / 2
    return tuple(float(value) for value in (*even[:2, :3].ravel(), *odd[:2, :2].ravel(), *rows[2, :3]))


_SLOPE, _SLOPE_TRANSPOSED = even_odd(DERIVATIVE), even_odd(DERIVATIVE.T)


@jit(inline=True)
def _line(field: Array, at: int, stride: int) -> Line:
    return (
        load(field, at),
        load(field, at + stride),
        load(field, at + 2 * stride),
        load(field, at + 3 * stride),
        load(field, at + 4 * stride),
    )


@jit(inline=True)
def _put(field: Array, at: int, stride: int, line: Line) -> None:
    store(field, at, line[0])
    store(field, at + stride, line[1])
    store(field, at + 2 * stride, line[2])
    store(field, at + 3 * stride, line[3])
    store(field, at + 4 * stride, line[4])


@jit(inline=True)
def _sum(a: Line, b: Line) -> Line:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4]


@jit(inline=True)
def _add(field: Array, at: int, stride: int, line: Line) -> None:
    _put(field, at, stride, _sum(_line(field, at, stride), line))


@jit(inline=True)
def _differentiate(m: Any, u: Line) -> Line:
    """Half the multiplications of a plain product, since mirroring the line turns the slope's sign."""
    outer, inner, outer_odd, inner_odd = u[0] + u[4], u[1] + u[3], u[0] - u[4], u[1] - u[3]
    even_0, odd_0 = m[0] * outer + m[1] * inner + m[2] * u[2], m[6] * outer_odd + m[7] * inner_odd
    even_1, odd_1 = m[3] * outer + m[4] * inner + m[5] * u[2], m[8] * outer_odd + m[9] * inner_odd
    return odd_0 + even_0, odd_1 + even_1, m[10] * outer_odd + m[11] * inner_odd, odd_1 - even_1, odd_0 - even_0


@jit(inline=True)
def _triple(field: Array, at: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(field, at), load(field, at + WIDTH), load(field, at + 2 * WIDTH)


@jit(inline=True)
def _put_triple(field: Array, at: int, x: Lanes, y: Lanes, z: Lanes) -> None:
    store(field, at, x)
    store(field, at + WIDTH, y)
    store(field, at + 2 * WIDTH, z)


@jit(inline=True)
def _prefetch_point(field: Array, at: int) -> None:
    prefetch(field, at)
    prefetch(field, at + WIDTH)
    prefetch(field, at + 2 * WIDTH)


@jit(inline=True)
def _strain(scratch: Array, places: Any, scales: Any, sheared: bool, tilt: Any) -> Any:
    """xx, yy, zz, and twice yz, xz and xy, from the slopes along the element's own axes."""
    p, q, r = _triple(scratch, places[0]), _triple(scratch, places[1]), _triple(scratch, places[2])
    x, y, z = scales
    xx, yy, zz = x * p[0], y * q[1], z * r[2]
    yz, xz, xy = z * r[1] + y * q[2], z * r[0] + x * p[2], y * q[0] + x * p[1]
    if sheared:
        a, b = tilt
        return xx + a * r[0], yy + b * r[1], zz, yz + b * r[2], xz + a * r[2], xy + b * r[0] + a * r[1]
    return xx, yy, zz, yz, xz, xy


@jit(inline=True)
def _stress(moduli: Array, point: int, tiles: Any, strain: Any) -> Any:
    xx, yy, zz, yz, xz, xy = strain
    at = 5 * point
    f, shear, n = (
        load_repeated(moduli, at + 2, tiles),
        load_repeated(moduli, at + 3, tiles),
        load_repeated(moduli, at + 4, tiles),
    )
    area, twice = xx + yy, n + n
    level = load_repeated(moduli, at, tiles) * area + f * zz
    vertical = load_repeated(moduli, at + 1, tiles) * zz + f * area
    return level - twice * yy, level - twice * xx, vertical, shear * yz, shear * xz, n * xy


@jit(inline=True)
def _tilt(slopes: Array, node: int, tiles: Any, scale: Lanes) -> tuple[Lanes, Lanes]:
    if slopes.size:
        return scale * load_repeated(slopes, 2 * node, tiles), scale * load_repeated(slopes, 2 * node + 1, tiles)
    return scale, scale


@jit(inline=True)
def _scales(axes: Array, x: int, y: int, z: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(axes, x * _AXIS), load(axes, y * _AXIS), load(axes, z * _AXIS)


@jit
def _column_forces(operator: Operator, u: Array, v: Array, force: Array, scratch: Array, x: int, y: int) -> None:
    """Add K u for one column of elements. Planes of ``force`` from the second on are those of the slab."""
    (across, along, layers), tiles, moduli, slopes = operator.counts, operator.tiles, operator.moduli, operator.slopes
    row = (4 * layers + 1) * POINT
    plane = (4 * along + 1) * row
    sheared, north, down = slopes.size > 0, _ELEMENT, _ELEMENT + _PLANE
    for z in range(layers):
        scales = _scales(operator.axes, x, across + y, across + along + z)
        volume = 1.0 / (scales[0] * scales[1] * scales[2])
        corner, target = 4 * (x * plane + y * row + z * POINT), plane + 4 * (y * row + z * POINT)
        # An element is 25 short stretches of memory, too many for the processor to foresee the next one's.
        ahead = 4 * POINT if z + 1 < layers else 4 * (row - z * POINT)
        moduli_ahead = 5 if z + 1 < layers else 5 * (4 * layers - z)
        for j in range(5):
            for q in range(0, _ROW, WIDTH):
                _put(scratch, j * _ROW + q, _PLANE, _differentiate(_SLOPE, _line(u, corner + j * row + q, plane)))
        for i in range(5):
            start = corner + i * plane
            for q in range(0, _ROW, WIDTH):
                _put(scratch, north + q, _ROW, _differentiate(_SLOPE, _line(u, start + q, row)))
            for j in range(5):
                for q in range(0, POINT, WIDTH):
                    line = _differentiate(_SLOPE, _line(u, start + j * row + q, POINT))
                    _put(scratch, down + j * _ROW + q, POINT, line)
                a, b = _tilt(slopes, (x * along + y) * 25 + 5 * i + j, tiles, scales[2])
                first = 5 * (((4 * x + i) * (4 * along + 1) + 4 * y + j) * layers + z)
                area = volume * (WEIGHTS[i] * WEIGHTS[j])
                for k in range(5):
                    coming = i * plane + j * row + k * POINT + ahead
                    _prefetch_point(u, corner + coming)
                    _prefetch_point(v, corner + coming)
                    _prefetch_point(force, target + coming)
                    for q in range(0, 5 * len(tiles), WIDTH):
                        prefetch(moduli, 5 * len(tiles) * (first + k + moduli_ahead) + q)
                    at = j * _ROW + k * POINT
                    places = i * _PLANE + at, north + at, down + at
                    strain = _strain(scratch, places, scales, sheared, (a, b))
                    xx, yy, zz, yz, xz, xy = _stress(moduli, first + k, tiles, strain)
                    weight = area * WEIGHTS[k]
                    p, r, s = weight * scales[0], weight * scales[1], weight * scales[2]
                    _put_triple(scratch, places[0], p * xx, p * xy, p * xz)
                    _put_triple(scratch, places[1], r * xy, r * yy, r * yz)
                    flux = s * xz, s * yz, s * zz
                    if sheared:
                        p, r = weight * a, weight * b
                        flux = flux[0] + p * xx + r * xy, flux[1] + p * xy + r * yy, flux[2] + p * xz + r * yz
                    _put_triple(scratch, places[2], flux[0], flux[1], flux[2])
                for q in range(down + j * _ROW, down + j * _ROW + POINT, WIDTH):
                    _put(scratch, q, POINT, _differentiate(_SLOPE_TRANSPOSED, _line(scratch, q, POINT)))
            for q in range(0, _ROW, WIDTH):
                line = _differentiate(_SLOPE_TRANSPOSED, _line(scratch, north + q, _ROW))
                _add(force, target + i * plane + q, row, _sum(line, _line(scratch, down + q, _ROW)))
        for j in range(5):
            for q in range(0, _ROW, WIDTH):
                line = _differentiate(_SLOPE_TRANSPOSED, _line(scratch, j * _ROW + q, _PLANE))
                _add(force, target + j * row + q, plane, line)


@jit
def _column_damping(operator: Operator, v: Array, force: Array, x: int, y: int) -> None:
    """Add the padding's D v for one column of elements."""
    (across, along, layers), axes = operator.counts, operator.axes
    row = (4 * layers + 1) * POINT
    plane = (4 * along + 1) * row
    strides = plane, row, POINT
    for z in range(layers):
        elements = x, across + y, across + along + z
        for direction in range(3):
            if not operator.damped[elements[direction]]:
                continue
            first, second = (1, 2) if direction == 0 else (0, 2) if direction == 1 else (0, 1)
            stride, table = strides[direction], elements[direction] * _AXIS + WIDTH
            m = _line(axes, table, WIDTH) + _line(axes, table + 5 * WIDTH, WIDTH) + _triple(axes, table + 10 * WIDTH)
            impedance = load_repeated(operator.impedance, (x * along + y) * layers + z, operator.tiles)
            area = impedance / (load(axes, elements[first] * _AXIS) * load(axes, elements[second] * _AXIS))
            for i in range(5):
                for j in range(5):
                    weight = area * (WEIGHTS[i] * WEIGHTS[j])
                    start = 4 * (y * row + z * POINT) + i * strides[first] + j * strides[second]
                    for at in range(start, start + POINT, WIDTH):
                        u = _line(v, 4 * x * plane + at, stride)
                        outer, inner, middle = weight * (u[0] + u[4]), weight * (u[1] + u[3]), weight * u[2]
                        outer_odd, inner_odd = weight * (u[0] - u[4]), weight * (u[1] - u[3])
                        even_0, odd_0 = m[0] * outer + m[1] * inner + m[2] * middle, m[6] * outer_odd + m[7] * inner_odd
                        even_1, odd_1 = m[3] * outer + m[4] * inner + m[5] * middle, m[8] * outer_odd + m[9] * inner_odd
                        centre = m[10] * outer + m[11] * inner + m[12] * middle
                        line = even_0 + odd_0, even_1 + odd_1, centre, even_1 - odd_1, even_0 - odd_0
                        _add(force, plane + at, stride, line)


@jit
def _join(operator: Operator, direction: int, force: Array, first: int, last: int, length: int) -> None:
    """Add up the forces on the border that is one tile's last row or plane, and the next tile's first."""
    shift = operator.shifts[direction]
    before = load(operator.neighbours, 2 * direction * WIDTH)
    after = load(operator.neighbours, (2 * direction + 1) * WIDTH)
    for at in range(0, length if shift else 0, WIDTH):
        opening = load(force, first + at) + before * load(force, last + at - shift)
        closing = load(force, last + at) + after * load(force, first + at + shift)
        store(force, first + at, opening)
        store(force, last + at, closing)


@jit
def _move(operator: Operator, u: Array, v: Array, force: Array, at: int, source: int, length: int) -> Lanes:
    """Step a stretch of points, clear their forces, and return the sum of the squared increments."""
    total, update, tiles = spread(0.0), operator.update, operator.tiles
    first = at // POINT
    for point in range(length // POINT):
        gain = load_repeated(update, 2 * (first + point), tiles)
        keep = load_repeated(update, 2 * (first + point) + 1, tiles)
        squares = spread(0.0)
        for q in range(point * POINT, (point + 1) * POINT, WIDTH):
            increment = (keep * load(v, at + q) - gain * load(force, source + q) + _FLUSH) - _FLUSH
            store(v, at + q, increment)
            store(u, at + q, load(u, at + q) + increment)
            store(force, source + q, spread(0.0))
            squares = squares + increment * increment
        total = total + squares
    return total


@jit
def _hand_over(force: Array, source: int, target: int, length: int) -> None:
    for at in range(0, length, WIDTH):
        store(force, target + at, load(force, source + at))
        store(force, source + at, spread(0.0))


@jit
def advance(operator: Operator, u: Array, v: Array, force: Array, scratch: Array) -> float:
    """One leapfrog step of displacement ``u`` and its last increment ``v``. Returns the sum of ``v`` squared.

    ``force`` holds six planes of zeros. The first keeps the tile's western face until its neighbour is done.
    """
    across, along, layers = operator.counts
    row = (4 * layers + 1) * POINT
    plane = (4 * along + 1) * row
    total = spread(0.0)
    for x in range(across + 1):
        for y in range(along if x < across else 0):
            _column_forces(operator, u, v, force, scratch, x, y)
            _column_damping(operator, v, force, x, y)
            # Rows that no other column touches are moved while they are still in the cache.
            start = max(4 * y, 1) * row
            for i in range(x == 0, 4):
                at = (4 * x + i) * plane + start
                total = total + _move(operator, u, v, force, at, (i + 1) * plane + start, 4 * (y + 1) * row - start)
        for i in range(4 if x < across else 1):
            _join(operator, 1, force, (i + 1) * plane, (i + 2) * plane - row, row)
            for start in range(0, plane if 0 < 4 * x + i < 4 * across else 0, plane - row):
                total = total + _move(operator, u, v, force, (4 * x + i) * plane + start, (i + 1) * plane + start, row)
        if x == 0:
            _hand_over(force, plane, 0, plane)
        if x < across:
            _hand_over(force, 5 * plane, plane, plane)
    _join(operator, 0, force, 0, plane, plane)
    for face in range(2):
        total = total + _move(operator, u, v, force, 4 * across * plane * face, plane * face, plane)
    store(scratch, 0, total)
    return scratch[:WIDTH].sum()


@jit
def _slopes_of(u: Array, corner: int, strides: tuple[int, int, int], scratch: Array, start: int) -> None:
    local = _PLANE, _ROW, POINT
    for direction in range(3):
        first, second = (1, 2) if direction == 0 else (0, 2) if direction == 1 else (0, 1)
        for i in range(5):
            for j in range(5):
                source = corner + i * strides[first] + j * strides[second]
                target = start + direction * _ELEMENT + i * local[first] + j * local[second]
                for q in range(0, POINT, WIDTH):
                    line = _differentiate(_SLOPE, _line(u, source + q, strides[direction]))
                    _put(scratch, target + q, local[direction], line)


@jit
def add_strain_products(
    operator: Operator, top: int, snapshot: Array, u: Array, products: Array, scratch: Array
) -> None:
    """Add ε:C:ε' and tr ε tr ε', times volume, to ``products`` on (east, north, layer, node, 2, lane).

    ``snapshot`` and ``products`` hold only the ``top`` layers.
    """
    (across, along, layers), tiles, slopes = operator.counts, operator.tiles, operator.slopes
    sheared, rows = slopes.size > 0, 4 * along + 1
    for x in range(across):
        for y in range(along):
            for z in range(top):
                for which in range(2):
                    row = (4 * (layers if which else top) + 1) * POINT
                    corner = 4 * ((x * rows + y) * row + z * POINT)
                    strides = rows * row, row, POINT
                    _slopes_of(u if which else snapshot, corner, strides, scratch, 3 * which * _ELEMENT)
                scales = _scales(operator.axes, x, across + y, across + along + z)
                volume = 1.0 / (scales[0] * scales[1] * scales[2])
                for node in range(25):
                    i, j = node // 5, node % 5
                    tilt = _tilt(slopes, (x * along + y) * 25 + node, tiles, scales[2])
                    column = (4 * x + i) * rows + 4 * y + j
                    for k in range(5):
                        at = node * _ROW + k * POINT
                        e = _strain(scratch, (at, at + _ELEMENT, at + 2 * _ELEMENT), scales, sheared, tilt)
                        at += 3 * _ELEMENT
                        f = _strain(scratch, (at, at + _ELEMENT, at + 2 * _ELEMENT), scales, sheared, tilt)
                        s = _stress(operator.moduli, 5 * (column * layers + z) + k, tiles, e)
                        work = s[0] * f[0] + s[1] * f[1] + s[2] * f[2] + s[3] * f[3] + s[4] * f[4] + s[5] * f[5]
                        dilatation = (e[0] + e[1] + e[2]) * (f[0] + f[1] + f[2])
                        weight = volume * (WEIGHTS[i] * WEIGHTS[j] * WEIGHTS[k])
                        at = 2 * WIDTH * (5 * (column * top + z) + k)
                        store(products, at, load(products, at) + weight * work)
                        store(products, at + WIDTH, load(products, at + WIDTH) + weight * dilatation)


@jit
def add_dot_products(columns: int, snapshot: Array, v: Array, sign: float, products: Array) -> None:
    """Add the dot product at each of the snapshot's points to ``products`` on (east, north, down, lane)."""
    top, whole = snapshot.size // (columns * POINT), v.size // (columns * POINT)
    for column in range(columns):
        for down in range(top):
            point = column * top + down
            a, b = _triple(snapshot, point * POINT), _triple(v, (column * whole + down) * POINT)
            dot = a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
            store(products, point * WIDTH, load(products, point * WIDTH) + sign * dot)

"""The footprint-aware nearest-pixel search.

Each pixel offers itself to the cells in its reach, and a cell keeps the nearest offer. An offer
is one integer, the squared distance's float32 bits above the pixel's number, so that the
least offer is the nearest and ties fall the same way every time.
"""

import math

import numpy as np
from numba import njit

from lwcube._geometry.blocks import BLOCK, BLOCK_CELLS, COLUMNS, ROWS, Block
from lwcube._gridding.footprints import CELLS_PER_RADIAN, Footprints
from lwcube._gridding.prefetch import prefetch

NO_OFFER = 0x7FEFFFFF_FFFFFFFF  # the greatest, as an integer and as a float64 alike
PIXEL_BITS = 0xFFFFFFFF

_UNWANTED, _UNTOUCHED = -2, -1
_ROW_COLATITUDE = (np.arange(ROWS) + 0.5) / CELLS_PER_RADIAN
_ROW_COSINE = np.sin(_ROW_COLATITUDE)
_ROW_SLOPE = np.cos(_ROW_COLATITUDE) / _ROW_COSINE / CELLS_PER_RADIAN
# Within 2° of a pole, meridians converge too fast for the flat approximation.
_POLAR_ROWS = 240
# How far past its centre a rim pixel reaches, in pixel spacings: its edge, and a little more
# so that consecutive granules meet.
_RIM = 0.6


def encode_offers(pixel: np.ndarray, distance: np.ndarray) -> np.ndarray:
    return np.square(distance, dtype=np.float32).view(np.int32).astype(np.int64) << 32 | pixel


def offer_distance(offers: np.ndarray) -> np.ndarray:
    return np.sqrt((offers >> 32).astype(np.int32).view(np.float32))


def nearest_pixels(footprints: Footprints, wanted: np.ndarray) -> dict[Block, np.ndarray]:
    """The best offer for each cell, for the `wanted` blocks that the swath touches."""
    capacity = 64
    while True:
        slots = np.where(wanted, _UNTOUCHED, _UNWANTED)
        best = np.empty((capacity, BLOCK_CELLS), np.int64)  # untouched pages cost nothing
        arrays = footprints.lon, footprints.lat, footprints.reach, footprints.placed
        if _search(*arrays, footprints.rows_per_scan, _ROW_COSINE, _ROW_SLOPE, slots, best):
            touched = np.argwhere(slots >= 0).tolist()
            return {Block(row, column): best[slots[row, column]] for row, column in touched}
        capacity *= 2


@njit(cache=True, nogil=True)
def sort_cells(
    offers: np.ndarray, missing: np.ndarray, on_seam: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells that get a value, their pixels, and the cells won by the rows `on_seam`."""
    width, (inner,) = missing.size // len(on_seam), np.nonzero(~on_seam)
    first, stop = (inner[0] * width, (inner[-1] + 1) * width) if len(inner) else (0, 0)
    cells = np.empty(BLOCK_CELLS, np.int32)
    pixels = np.empty(BLOCK_CELLS, np.int32)
    seam_cells = np.empty(BLOCK_CELLS, np.int32)
    valued = seams = 0
    for cell in range(BLOCK_CELLS):
        if offers[cell] != NO_OFFER:
            pixel = offers[cell] & PIXEL_BITS
            # Written always and kept by counting, since cloud makes a branch unpredictable.
            cells[valued], pixels[valued] = cell, pixel
            valued += not missing[pixel]
            if pixel < first or pixel >= stop:
                seam_cells[seams] = cell
                seams += 1
    return cells[:valued], pixels[:valued], seam_cells[:seams]


@njit(inline="always")
def _offer(squared_distance: float, pixel: int) -> np.int64:
    return np.int64(np.float32(squared_distance).view(np.int32)) << 32 | pixel


@njit(cache=True, nogil=True, error_model="numpy")
def _search(
    lon: np.ndarray,
    lat: np.ndarray,
    reach: np.ndarray,
    placed: np.ndarray,
    rows_per_scan: int,
    cosines: np.ndarray,
    slopes: np.ndarray,
    slots: np.ndarray,
    best: np.ndarray,
) -> bool:
    """Fill `best`, giving each block a slot when first touched. False if the slots run out."""
    flat = best.reshape(-1).view(np.float64)
    used = np.zeros(1, np.int64)
    rows, columns = lon.shape
    for i in range(rows):
        for j in range(columns):
            radius = np.float64(reach[i, j])
            if radius == 0:
                continue
            y = (90 - np.float64(lat[i, j])) * (ROWS / 180) - 0.5
            x = np.float64(lon[i, j]) * (COLUMNS / 360)
            # A square of one size for neighbouring pixels keeps the loops predictable.
            top, side = int(y - radius + 1), int(2 * radius) + 1
            if (
                radius < 0
                or top < _POLAR_ROWS
                or top + side > ROWS - _POLAR_ROWS
                or (COLUMNS / 2 - abs(x)) * cosines[np.uint32(top)] < 2 * side
            ):
                _offer_exactly(lon, lat, reach, placed, rows_per_scan, i, j, slots, best, used)
                continue
            pixel = i * columns + j
            farthest = _offer(radius * radius, pixel)
            for step in range(side):
                row = np.uint32(top + step)
                dy = top + step - y
                # The pixel's meridian crosses each row at another column: the grid is sheared.
                centre = x * cosines[row] + (COLUMNS / 2 - 0.5)
                stretch = 1 - dy * slopes[row]
                start = int(centre - radius + 1)
                dx, stop = start - centre, start + side
                block_row = int(np.int64(row // np.uint32(BLOCK)))
                row_start = (top + step - block_row * BLOCK) * BLOCK
                while start < stop:
                    block_column = int(np.int64(np.uint32(start) // np.uint32(BLOCK)))
                    end = min(stop, (block_column + 1) * BLOCK)
                    slot = slots[block_row, block_column]
                    if slot == _UNTOUCHED:
                        slot = _open_slot(slots, block_row, block_column, best, used)
                    if slot >= 0:
                        base = slot * BLOCK_CELLS + row_start - block_column * BLOCK
                        if step == 0:  # for the swath's next rows, whichever way it flies
                            prefetch(flat, base + start - 3 * BLOCK)
                            prefetch(flat, base + start + (side + 2) * BLOCK)
                        for cell in range(base + start, base + end):
                            offer = _offer(dy * dy + dx * dx * stretch, pixel)
                            # Compared as floats, which needs no branch. Out of reach is NaN.
                            new = np.int64(offer | (farthest - offer) >> 63).view(np.float64)
                            old = flat[np.uint64(cell)]
                            flat[np.uint64(cell)] = new if new < old else old
                            dx += 1
                    else:
                        dx += end - start
                    start = end
    return used[0] <= len(best)


@njit(cache=True)
def _open_slot(slots: np.ndarray, row: int, column: int, best: np.ndarray, used: np.ndarray) -> int:
    slot = used[0]
    used[0] += 1
    if slot >= len(best):
        slot = _UNWANTED
    else:
        best[slot].fill(NO_OFFER)
    slots[row, column] = slot
    return slot


@njit(cache=True, error_model="numpy")
def _offset(lon: float, lat: float, from_lon: float, from_lat: float) -> tuple[float, float]:
    """East and north, in cells, on the plane that touches the sphere at the second point."""
    turn, lat, from_lat = math.radians(lon - from_lon), math.radians(lat), math.radians(from_lat)
    east = math.cos(lat) * math.sin(turn)
    north = math.sin(lat) * math.cos(from_lat) - math.cos(lat) * math.sin(from_lat) * math.cos(turn)
    return east * CELLS_PER_RADIAN, north * CELLS_PER_RADIAN


@njit(cache=True, error_model="numpy")
def _axis(
    lon: np.ndarray, lat: np.ndarray, placed: np.ndarray, i: int, j: int, di: int, dj: int, use: int
) -> tuple[float, float, float, float]:
    """The step to the next pixel along (di, dj), and the footprint's bounds in such steps.

    `use` says which neighbour gives the step: 1 the next, -1 the one before, 0 either.
    """
    rows, columns = lon.shape
    has_next = i + di < rows and j + dj < columns and placed[i + di, j + dj]
    has_previous = i >= di and j >= dj and placed[i - di, j - dj]
    sign = 1 if has_next and use >= 0 else -1 if has_previous and use <= 0 else 0
    a, b = i + sign * di, j + sign * dj
    east, north = _offset(
        np.float64(lon[a, b]), np.float64(lat[a, b]), np.float64(lon[i, j]), np.float64(lat[i, j])
    )
    low, high = -np.inf if has_previous else -_RIM, np.inf if has_next else _RIM
    return sign * east, sign * north, low, high


@njit(cache=True, error_model="numpy")
def _offer_exactly(
    lon: np.ndarray,
    lat: np.ndarray,
    reach: np.ndarray,
    placed: np.ndarray,
    rows_per_scan: int,
    i: int,
    j: int,
    slots: np.ndarray,
    best: np.ndarray,
    used: np.ndarray,
) -> None:
    """The general case, by spherical trigonometry: poles, the date line and the swath's rim."""
    radius, here_lon, here_lat = abs(reach[i, j]), np.float64(lon[i, j]), np.float64(lat[i, j])
    in_scan = int(i % rows_per_scan == 0) - int((i + 1) % rows_per_scan == 0)
    ax, ay, a_low, a_high = _axis(lon, lat, placed, i, j, 0, 1, 0)
    bx, by, b_low, b_high = _axis(lon, lat, placed, i, j, 1, 0, in_scan)
    area = ax * by - ay * bx
    y = (90 - here_lat) * (ROWS / 180) - 0.5
    for row in range(max(math.ceil(y - radius), 0), min(math.floor(y + radius) + 1, ROWS)):
        row_lat = 90 - (row + 0.5) * (180 / ROWS)
        cosine = math.cos(math.radians(row_lat))
        per_degree = cosine * (COLUMNS / 360)
        chord = radius / CELLS_PER_RADIAN / math.sqrt(cosine * math.cos(math.radians(here_lat)))
        half = math.degrees(2 * math.asin(chord / 2)) if chord < 2 else 180.0
        for turn in (-360, 0, 360):
            west, east = max(here_lon + turn - half, -180), min(here_lon + turn + half, 180)
            origin = COLUMNS / 2 - 0.5
            start, last = west * per_degree + origin, east * per_degree + origin
            for column in range(math.ceil(start), math.floor(last) + 1):
                dx, dy = _offset((column - origin) / per_degree, row_lat, here_lon, here_lat)
                if dx * dx + dy * dy > radius * radius:
                    continue
                a, b = (dx * by - dy * bx) / area, (dy * ax - dx * ay) / area
                if area != 0 and not (a_low <= a <= a_high and b_low <= b <= b_high):
                    continue
                slot = slots[row // BLOCK, column // BLOCK]
                if slot == _UNTOUCHED:
                    slot = _open_slot(slots, row // BLOCK, column // BLOCK, best, used)
                if slot >= 0:
                    cell = row % BLOCK * BLOCK + column % BLOCK
                    offer = _offer(dx * dx + dy * dy, i * lon.shape[1] + j)
                    best[slot, cell] = min(best[slot, cell], offer)

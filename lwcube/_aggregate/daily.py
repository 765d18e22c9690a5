"""A day's means on one block. Sums are integers, so the order of overpasses changes nothing."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numba import njit

from lwcube._aggregate.day_night import Daylight
from lwcube._aggregate.sampling import WITHIN_DAY
from lwcube._cube.piece import MISSING, Piece
from lwcube._cube.spec import DAY_WEIGHT, FLAGS, CubeSpec, passes_of
from lwcube._geometry.blocks import BLOCK, BLOCK_CELLS, Block

# Night and day each hold at most this many overpasses, so that their sum fits a uint8.
_MOST = 127
# A sampling error is known only roughly, and rounding it makes it compress.
_ERROR_STEPS = np.float32(10)


class TimedPiece(NamedTuple):
    """`start` is the seconds from the day's beginning to the granule's."""

    piece: Piece
    start: float


class _Mean(NamedTuple):
    """Packed values, and the number of overpasses in each."""

    values: np.ndarray
    overpasses: np.ndarray


_NONE = _Mean(np.array(MISSING, np.int16), np.array(0, np.uint8))


def daily_means(
    spec: CubeSpec, block: Block, day: date, timed: Sequence[TimedPiece]
) -> dict[str, np.ndarray]:
    """The block's 1 km arrays, packed as they are stored. Arrays with no data are left out."""
    timed = [each for each in timed if len(each.piece.cells)]
    pieces = [each.piece for each in timed]
    if not pieces:
        return {}
    with_passes = {v.pass_of for v in spec.variables if v.pass_of}
    whole_days = {v.day_night_of: v for v in spec.variables if v.day_night_of}
    halves = _Halves(Daylight(block, day), timed) if with_passes or whole_days else None

    means: dict[str, _Mean] = {}
    for array in spec.overpass_arrays():
        name = array.name
        if array.role in ("weight", "flags"):
            continue
        if weight := spec.weights.get(array.variable):
            means[name] = _weighted_mean(pieces, name, weight)
        elif halves and (name in with_passes or name in whole_days):
            means |= halves.means(name, passes=name in with_passes, whole_day=name in whole_days)
        else:
            means[name] = _plain_mean(pieces, name)

    arrays = {name: mean.values for name, mean in means.items() if mean.overpasses.max()}
    arrays |= {
        f"{v.name}_count": means[v.name].overpasses for v in spec.variables if v.name in arrays
    }
    for flux, variable in whole_days.items():
        if halves and variable.uncertainty and {variable.name, f"{flux}_uncertainty"} <= {*arrays}:
            arrays[f"{variable.name}_uncertainty"] = _with_sampling_error(
                arrays[f"{flux}_uncertainty"],
                means[variable.name].overpasses,
                *halves.night_and_day[flux],
                WITHIN_DAY[flux].scatter / variable.step,
                WITHIN_DAY[flux].of_contrast,
            )
    if halves and spec.pooled and halves.has_day:
        arrays[DAY_WEIGHT] = halves.day_weight()
    if spec.flags:
        arrays[FLAGS] = _zeros(np.uint16)
        for piece in pieces:
            _merge_flags(arrays[FLAGS], piece.cells, piece.flags)
    # Arrays that are one object stay so, and later steps then work on them once.
    shaped = {id(array): array.reshape(BLOCK, BLOCK) for array in arrays.values()}
    return {name: shaped[id(array)] for name, array in arrays.items()}


class _Halves:
    """A block's overpasses, told apart by day and night."""

    def __init__(self, daylight: Daylight, timed: Sequence[TimedPiece]) -> None:
        self._daylight = daylight
        self._pieces = [each.piece for each in timed]
        self._heights = [daylight.heights(*each) for each in timed]
        self.has_day = any(heights.max() > 0 for heights in self._heights)
        self._has_night = any(heights.min() == 0 for heights in self._heights)
        self.night_and_day: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    def day_weight(self) -> np.ndarray:
        return self._daylight.day_weight(self._pieces, self._heights)

    def means(self, name: str, *, passes: bool, whole_day: bool) -> dict[str, _Mean]:
        """A flux's plain mean, and those of its other means that can have values."""
        if self.has_day and self._has_night:
            totals, counts, height = _zeros(np.int32, 2), _zeros(np.uint8, 2), _zeros(np.uint16)
            for piece, heights in zip(self._pieces, self._heights, strict=True):
                _add_by_half(totals, counts, height, piece.cells, piece.layer(name), heights)
            count = counts[0] + counts[1]
            means = {name: _Mean(_mean(totals[0] + totals[1], count), count)}
            night, day = (_Mean(_mean(t, n), n) for t, n in zip(totals, counts, strict=True))
            self.night_and_day[name] = night.values, day.values
            if whole_day:
                means[f"{name}_24h"] = _Mean(*self._daylight.mean(totals, counts, height))
        else:
            means = {name: _plain_mean(self._pieces, name)}
            day, night = (means[name], _NONE) if self.has_day else (_NONE, means[name])
        if passes:
            by_day, by_night = passes_of(name)
            means[by_day] = self._past_the_polar_circle(day, means[name], self._daylight.polar_day)
            means[by_night] = self._past_the_polar_circle(
                night, means[name], self._daylight.polar_night
            )
        return means

    def _past_the_polar_circle(self, half: _Mean, plain: _Mean, rows: np.ndarray) -> _Mean:
        """There the Sun stays up or down: `rows` take every overpass, and the others none."""
        sun_rises = self._daylight.sun_rises
        if sun_rises.all():
            return half
        if rows.all():
            return plain
        choices = [sun_rises.repeat(BLOCK), rows.repeat(BLOCK)]
        return _Mean(
            np.select(choices, [half.values, plain.values], np.int16(MISSING)),
            np.select(choices, [half.overpasses, plain.overpasses], np.uint8(0)),
        )


def _zeros(dtype: type, *leading: int) -> np.ndarray:
    return np.zeros((*leading, BLOCK_CELLS), dtype)


def _plain_mean(pieces: Sequence[Piece], name: str) -> _Mean:
    total, count = _zeros(np.int32), _zeros(np.uint8)
    for piece in pieces:
        _add(total, count, piece.cells, piece.layer(name))
    return _Mean(_mean(total, count), count)


def _weighted_mean(pieces: Sequence[Piece], name: str, weight: str) -> _Mean:
    total, weight_sum, count = _zeros(np.int64), _zeros(np.int64), _zeros(np.uint8)
    for piece in pieces:
        _add_weighted(total, weight_sum, count, piece.cells, piece.layer(name), piece.layer(weight))
    return _Mean(_mean(total, weight_sum), count)


@njit(cache=True, nogil=True, error_model="numpy")
def _with_sampling_error(
    retrieval: np.ndarray,
    overpasses: np.ndarray,
    night: np.ndarray,
    day: np.ndarray,
    scatter: float,
    of_contrast: float,
) -> np.ndarray:
    """`WithinDay.variance` added to the retrieval's, all in packed steps."""
    counts, error = overpasses.ravel(), np.empty(len(retrieval), np.int16)
    one, share = np.float32(scatter * scatter), np.float32(of_contrast)
    for k in range(len(retrieval)):
        own, shape = np.float32(retrieval[k]), share * (np.float32(day[k]) - np.float32(night[k]))
        steps = np.sqrt(own * own + one / np.float32(counts[k]) + shape * shape)
        rounded = min(np.rint(steps / _ERROR_STEPS) * _ERROR_STEPS, np.float32(32767))
        known = (counts[k] > 0) & (retrieval[k] != MISSING)
        error[k] = np.int32(rounded if known else np.float32(MISSING))
    return error


@njit(cache=True, nogil=True)
def _add_weighted(
    total: np.ndarray,
    weight_sum: np.ndarray,
    count: np.ndarray,
    cells: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
) -> None:
    for k in range(len(cells)):
        cell, value = np.uint32(cells[k]), values[k]
        if value != MISSING and weights[k] != MISSING and count[cell] < 2 * _MOST:
            weight = max(np.int64(weights[k]), 1)
            total[cell] += weight * value
            weight_sum[cell] += weight
            count[cell] += 1


@njit(cache=True, nogil=True)
def _add(total: np.ndarray, count: np.ndarray, cells: np.ndarray, values: np.ndarray) -> None:
    for k in range(len(cells)):
        cell, value = np.uint32(cells[k]), values[k]
        if value != MISSING and count[cell] < 2 * _MOST:
            total[cell] += value
            count[cell] += 1


@njit(cache=True, nogil=True)
def _add_by_half(
    total: np.ndarray,
    count: np.ndarray,
    height: np.ndarray,
    cells: np.ndarray,
    values: np.ndarray,
    heights: np.ndarray,
) -> None:
    for k in range(len(cells)):
        cell, value, half = np.uint32(cells[k]), values[k], np.uint32(heights[k] > 0)
        if value != MISSING and count[half, cell] < _MOST:
            total[half, cell] += value
            count[half, cell] += 1
            height[cell] += heights[k]


@njit(cache=True, nogil=True)
def _merge_flags(merged: np.ndarray, cells: np.ndarray, flags: np.ndarray) -> None:
    for k in range(len(cells)):
        merged[np.uint32(cells[k])] |= flags[k]


@njit(cache=True, nogil=True, error_model="numpy")
def _mean(total: np.ndarray, count: np.ndarray) -> np.ndarray:
    mean = np.empty(len(total), np.int16)
    for k in range(len(total)):
        steps = np.rint(np.float32(total[k]) / np.float32(count[k]))
        mean[k] = np.int32(steps if count[k] else np.float32(MISSING))
    return mean

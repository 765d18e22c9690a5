"""A random forest (Breiman 2001), only as far as ranking inputs needs it.

Ranking is all that lwcube asks of a forest, which is too little to make scikit-learn part of
every install. Inputs are cut into quantile bins, so a whole level of a tree grows at once.
"""

from dataclasses import dataclass

import numpy as np

_TREES, _DEPTH, _BINS = 30, 10, 64
_SMALLEST_LEAF = 5


@dataclass(frozen=True)
class _Tree:
    """For each level, each node's input and the last bin that goes left; then each leaf's mean."""

    splits: list[tuple[np.ndarray, np.ndarray]]
    leaves: np.ndarray

    def predict(self, bins: np.ndarray) -> np.ndarray:
        node = np.zeros(bins.shape[1], int)
        for split in self.splits:
            node = _descend(bins, node, *split)
        return self.leaves[node]


def importance(inputs: np.ndarray, target: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """How far the trees' out-of-bag RMSE rises when each of `inputs` (inputs, cases) is shuffled.

    It is in the target's units. Inputs that are alike share their importance.
    """
    bins = inputs.argsort(axis=1).argsort(axis=1) * _BINS // target.size
    squares = np.zeros(1 + len(inputs))
    for _ in range(_TREES):
        bag = rng.integers(target.size, size=target.size)
        tree = _grow(bins[:, bag], target[bag], rng)
        unseen = np.setdiff1d(np.arange(target.size), bag)
        trials = np.repeat(bins[None, :, unseen], len(squares), axis=0)
        for index, trial in enumerate(trials[1:]):
            rng.shuffle(trial[index])
        squares += [np.mean((tree.predict(trial) - target[unseen]) ** 2) for trial in trials]
    intact, *shuffled = np.sqrt(squares / _TREES)
    return np.array(shuffled) - intact


def _grow(bins: np.ndarray, target: np.ndarray, rng: np.random.Generator) -> _Tree:
    tried = max(2, len(bins) // 3)  # Breiman's third, but never without a choice
    node, splits = np.zeros(target.size, int), []
    for level in range(_DEPTH):
        nodes = 2**level
        candidates = rng.random((len(bins), nodes)).argsort(axis=0)[:tried]
        values = (bins[inputs[node], np.arange(target.size)] for inputs in candidates)
        gains = np.hstack([_gains(value, node, nodes, target) for value in values])
        choice, last_left = np.divmod(gains.argmax(axis=1), _BINS)
        last_left[gains.max(axis=1) < 0] = _BINS  # Too few cases to split: all go left.
        splits.append((candidates[choice, np.arange(nodes)], last_left))
        node = _descend(bins, node, *splits[-1])
    sums, counts = (np.bincount(node, weights, 2**_DEPTH) for weights in (target, None))
    return _Tree(splits, sums / np.maximum(counts, 1))


def _gains(bins: np.ndarray, node: np.ndarray, nodes: int, target: np.ndarray) -> np.ndarray:
    """The sum of squares that a split after each bin explains, (nodes, bins); -1 if barred."""
    left_sum, left = (
        np.bincount(node * _BINS + bins, weights, nodes * _BINS).reshape(nodes, -1).cumsum(axis=1)
        for weights in (target, None)
    )
    right_sum, right = left_sum[:, -1:] - left_sum, left[:, -1:] - left
    explained = left_sum**2 / np.maximum(left, 1) + right_sum**2 / np.maximum(right, 1)
    return np.where(np.minimum(left, right) >= _SMALLEST_LEAF, explained, -1)


def _descend(
    bins: np.ndarray, node: np.ndarray, inputs: np.ndarray, last_left: np.ndarray
) -> np.ndarray:
    return 2 * node + (bins[inputs[node], np.arange(node.size)] > last_left[node])

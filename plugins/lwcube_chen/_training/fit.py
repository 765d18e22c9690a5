"""Fits one network: a genetic start, then Levenberg-Marquardt."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lwcube.models import Network, train_network
from lwcube_chen import _networks
from lwcube_chen._training import genetic

NEURONS_SEARCHED = range(5, 51, 5)

_STOPPING_SHARE = 0.15
# Per row, so that it fades as the table grows. It keeps the network smooth between stations.
_DECAY = 0.02


@dataclass(frozen=True, kw_only=True)
class Fitter:
    """How to fit the network of one role. `progress` is given a few words on each step."""

    role: str
    neurons: int = 40
    insolation: bool = False
    genetic: bool = True
    iterations: int = 40
    seed: int = 0
    progress: Callable[[str], None] = lambda step: None

    def fit(self, rows: pd.DataFrame) -> Network:
        return self._fit(rows)[0]

    def predict(self, network: Network, rows: pd.DataFrame) -> np.ndarray:
        return _networks.estimate(network, self._inputs(rows))[0]

    def search(self, rows: pd.DataFrame) -> dict[int, float]:
        """For each size of hidden layer, the RMSE on the days that the fit sets aside."""
        return {size: replace(self, neurons=size)._fit(rows)[1] for size in NEURONS_SEARCHED}

    def _inputs(self, rows: pd.DataFrame) -> np.ndarray:
        names = _networks.input_names(self.role, self.insolation)
        return _networks.stack({name: rows[name].to_numpy(float) for name in names}, names)

    def _fit(self, rows: pd.DataFrame) -> tuple[Network, float]:
        random = np.random.default_rng(self.seed)
        inputs, target = self._inputs(rows), rows["rn_24h"].to_numpy(float)
        # Whole days are set aside, since a day's overpasses share their target.
        day = station_days(rows)
        aside = random.permutation(day.max() + 1)[day] < max(1, _STOPPING_SHARE * day.max())
        if self.genetic:
            self.progress(f"{self.neurons} neurons, genetic start")
        choose_start = genetic.evolve if self.genetic else Network.random
        network = train_network(
            choose_start(inputs, target, self.neurons, random),
            inputs[:, ~aside],
            target[~aside],
            validation=(inputs[:, aside], target[aside]),
            iterations=self.iterations,
            decay=_DECAY / len(rows),
            progress=lambda step, rmse: self.progress(
                f"{self.neurons} neurons, step {step}, RMSE {rmse:.1f}"
            ),
        )
        error = network.predict(inputs[:, aside]) - target[aside]
        return network, float(np.sqrt(np.mean(error**2)))


def station_days(rows: pd.DataFrame) -> np.ndarray:
    """A number from 0 up for each pair of site and UTC day."""
    return rows.groupby([rows["site"], rows["time"].dt.floor("D")]).ngroup().to_numpy()

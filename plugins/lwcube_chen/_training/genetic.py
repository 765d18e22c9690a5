"""The genetic algorithm that picks a network's starting weights (Chen et al. 2020, §2.4.3).

The paper gives the four settings below but not its operators. Genes here are real numbers;
selection is by tournament of two, and the best individual always survives.
"""

from dataclasses import replace

import numpy as np

from lwcube.models import Network

POPULATION = 100
GENERATIONS = 10
CROSSOVER = 0.9
MUTATION = 0.3

# Enough rows to rank a population, however many there are to train on.
_JUDGED_ROWS = 4000


def evolve(
    inputs: np.ndarray, target: np.ndarray, neurons: int, random: np.random.Generator
) -> Network:
    """The fittest network, by mean square error on (inputs, samples), after the last generation."""
    template = Network.random(inputs, target, neurons, random)
    judged = random.permutation(len(target))[:_JUDGED_ROWS]
    inputs, target = inputs[:, judged].astype(np.float32), target[judged]

    def errors(population: np.ndarray) -> np.ndarray:
        networks = (replace(template, weights=weights) for weights in population)
        return np.array([np.mean((net.predict(inputs) - target) ** 2) for net in networks])

    extremes = template.input_range, template.output_range
    founders = [Network.random(*extremes, neurons, random) for _ in range(POPULATION - 1)]
    population = np.array([network.weights for network in (template, *founders)])
    error = errors(population)
    for _ in range(GENERATIONS):
        children = _mutate(_cross(_select(population, error, random), random), random)
        children[0] = population[error.argmin()]
        population, error = children, errors(children)
    return replace(template, weights=population[error.argmin()])


def _select(population: np.ndarray, error: np.ndarray, random: np.random.Generator) -> np.ndarray:
    one, other = random.integers(len(population), size=(2, len(population)))
    return population[np.where(error[one] < error[other], one, other)]


def _cross(parents: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Pairs swap the genes between two points."""
    mothers, fathers = parents[::2], parents[1::2]
    first, last = np.sort(random.integers(parents.shape[1], size=(2, len(mothers), 1)), axis=0)
    genes = np.arange(parents.shape[1])
    swap = (genes >= first) & (genes < last) & (random.random((len(mothers), 1)) < CROSSOVER)
    return np.vstack([np.where(swap, fathers, mothers), np.where(swap, mothers, fathers)])


def _mutate(population: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A mutant has one gene in twenty shifted."""
    mutants = random.random((len(population), 1)) < MUTATION
    genes = random.random(population.shape) < 0.05
    return population + mutants * genes * random.normal(0, 0.1, population.shape)

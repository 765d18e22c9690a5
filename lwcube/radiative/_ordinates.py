"""Discrete ordinates for many plane-parallel columns at once.

Each layer is solved by its eigenvectors and the layers are then added. General solvers take one
column and one Sun a call; a table needs millions of such pairs, which NumPy's stacked linear
algebra handles together. Radiances are kept multiplied by sqrt(weight × cosine), which makes
every matrix symmetric.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import interpolate, special

# The eigenproblem is singular without any absorption.
_MAX_SCATTERING_ALBEDO = 1 - 1e-8
# Light scattered more than once varies smoothly with azimuth.
_AZIMUTH_MODES = 4


@dataclass(frozen=True)
class Layers:
    """Optical depths of (layers, columns), top first.

    `molecules` scatter by Rayleigh's law. `particles` holds the scattering depth and the
    asymmetry of each kind of particle, which scatters by Henyey and Greenstein's function.
    """

    absorption: np.ndarray
    molecules: np.ndarray
    particles: tuple[tuple[np.ndarray, np.ndarray], ...]

    @property
    def extinction(self) -> np.ndarray:
        return self.absorption + self.moment(0)

    def moment(self, order: int) -> np.ndarray:
        """Scattering depth times a Legendre moment of the phase function."""
        rayleigh = {0: 1.0, 2: 0.1}.get(order, 0.0)
        return rayleigh * self.molecules + sum(depth * g**order for depth, g in self.particles)

    def phase(self, cosine: np.ndarray) -> np.ndarray:
        """Scattering depth times the phase function, at each column's scattering angle."""
        return 0.75 * (1 + cosine**2) * self.molecules + sum(
            depth * (1 - g**2) / (1 + g**2 - 2 * g * cosine) ** 1.5 for depth, g in self.particles
        )


@dataclass(frozen=True)
class _Slab:
    """The response of one or more layers to diffuse light from below and to a unit beam."""

    reflection: np.ndarray  # (columns, nodes, nodes)
    transmission: np.ndarray
    up: np.ndarray  # diffuse light leaving the top, (columns, nodes, suns)
    down: np.ndarray  # diffuse light leaving the bottom
    beam: np.ndarray  # (columns, 1, suns)

    def over(self, layer: "_Slab") -> "_Slab":
        """This slab on top of one uniform layer."""
        bounces = np.linalg.inv(np.eye(self.up.shape[1]) - self.reflection @ layer.reflection)
        source = layer.up * self.beam
        down = bounces @ (self.down + self.reflection @ source)
        return _Slab(
            layer.reflection + layer.transmission @ bounces @ self.reflection @ layer.transmission,
            self.transmission @ bounces.mT @ layer.transmission,
            self.up + self.transmission @ (source + layer.reflection @ down),
            layer.down * self.beam + layer.transmission @ down,
            self.beam * layer.beam,
        )


def _harmonics(cosine: np.ndarray, orders: int, mode: int) -> np.ndarray:
    """Seminormalised associated Legendre functions, with the order as a new last axis."""
    order = np.arange(orders)
    norm = np.sqrt(special.rgamma(order + mode + 1) * special.factorial(order - mode))
    return norm * special.lpmv(mode, np.maximum(order, mode), cosine[..., None])


class Solver:
    """Sunlight in `layers` over a black surface, with delta-M scaling."""

    def __init__(self, layers: Layers, streams: int) -> None:
        nodes, weights = legendre.leggauss(streams // 2)
        self._nodes, self._weights = (nodes + 1) / 2, weights / 2
        self._scale = np.sqrt(self._nodes * self._weights)
        self._layers, self._orders = layers, np.arange(streams)
        peak = layers.moment(streams)
        self._depth = np.maximum(layers.extinction - peak, 1e-12)
        moments = np.stack([layers.moment(order) - peak for order in range(streams)], axis=-1)
        self._terms = (
            _MAX_SCATTERING_ALBEDO * (2 * self._orders + 1) * moments / self._depth[..., None]
        )

    def transmittance(self, cos_sun: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Total transmittance (columns, suns), and the sky's albedo from below (columns,)."""
        return self._at_ground(self._column(cos_sun, 0), cos_sun)

    def reflectance(
        self, cos_sun: np.ndarray, cos_view: np.ndarray, azimuth: np.ndarray, albedo: np.ndarray
    ) -> np.ndarray:
        """Reflectance factor over a Lambertian surface; arguments are (columns,).

        `azimuth` is in radians, and 0 where the light keeps its horizontal direction. Single
        scattering uses the whole phase function; the rest is interpolated between the nodes.
        """
        sun = cos_sun[:, None]
        sines = np.sqrt((1 - cos_sun**2) * (1 - cos_view**2))
        phase = self._layers.phase(sines * np.cos(azimuth) - cos_sun * cos_view) / self._depth
        total = self._scattered_once(phase[..., None], sun, cos_view[:, None])[:, 0]
        for mode in range(_AZIMUTH_MODES):
            column = self._column(sun, mode)
            rest = np.pi * column.up[..., 0] / self._scale / sun
            rest -= self._scattered_once(self._backward_phase(cos_sun, mode), sun, self._nodes)
            if mode == 0:
                through, sky_albedo = self._at_ground(column, sun)
                ground = albedo * through[:, 0] / (1 - albedo * sky_albedo)
                rest += ground[:, None] * (column.transmission @ self._scale) / self._scale
            weight = (2 if mode else 1) * np.cos(mode * azimuth)
            total += weight * self._at_view(rest, cos_view, mode)
        return total

    def _at_ground(self, column: _Slab, cos_sun: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        diffuse = 2 * np.pi * (self._scale @ column.down) / cos_sun
        return column.beam[:, 0] + diffuse, 2 * (column.reflection @ self._scale) @ self._scale

    def _at_view(self, values: np.ndarray, cos_view: np.ndarray, mode: int) -> np.ndarray:
        basis = interpolate.CubicSpline(self._nodes, np.eye(self._nodes.size))(cos_view)
        # A mode vanishes at the zenith as a power of the sine, which no spline can follow.
        sine_ratio = (1 - cos_view[:, None] ** 2) / (1 - self._nodes**2)
        return (basis * values * sine_ratio ** (min(mode, 2) / 2)).sum(axis=-1)

    def _backward_phase(self, cos_sun: np.ndarray, mode: int) -> np.ndarray:
        terms = self._terms * _harmonics(cos_sun, self._orders.size, mode)
        return terms @ _harmonics(-self._nodes, self._orders.size, mode).T

    def _scattered_once(self, phase: np.ndarray, sun: np.ndarray, view: np.ndarray) -> np.ndarray:
        slant = self._depth[..., None] * (1 / sun + 1 / view)
        reached = np.exp(slant - slant.cumsum(axis=0))
        return (phase * reached * -np.expm1(-slant)).sum(axis=0) / (4 * (sun + view))

    def _column(self, cos_sun: np.ndarray, mode: int) -> _Slab:
        at_nodes = _harmonics(self._nodes, self._orders.size, mode)
        at_nodes *= np.sqrt(self._weights / self._nodes)[:, None]
        at_sun = _harmonics(cos_sun, self._orders.size, mode).mT
        even = (self._orders + mode) % 2 == 0
        slabs = [
            self._layer(depth, at_nodes * terms[:, None], even, at_nodes, at_sun, cos_sun[:, None])
            for depth, terms in zip(self._depth, self._terms, strict=True)
        ]
        column = slabs[0]
        for slab in slabs[1:]:
            column = column.over(slab)
        return column

    def _layer(
        self,
        depth: np.ndarray,
        scattering: np.ndarray,
        even: np.ndarray,
        at_nodes: np.ndarray,
        at_sun: np.ndarray,
        sun: np.ndarray,
    ) -> _Slab:
        # For the sum u and difference v of down and up radiance: u' = -a v and v' = -b u.
        even_part, odd_part = scattering * even, scattering * ~even
        a = np.diag(1 / self._nodes) - odd_part @ at_nodes.T
        b = np.diag(1 / self._nodes) - even_part @ at_nodes.T
        root = np.linalg.cholesky(a)
        squares, vectors = np.linalg.eigh(root.mT @ b @ root)
        rates = np.sqrt(np.maximum(squares, 1e-14))[:, None]
        u, dual = root @ vectors, np.linalg.solve(root.mT, vectors)
        along, against = u + dual * rates, u - dual * rates
        decay = np.exp(-rates * depth[:, None, None])
        both = (against + along * decay) @ np.linalg.inv(along + against * decay)
        apart = (against - along * decay) @ np.linalg.inv(along - against * decay)
        reflection, transmission = (both + apart) / 2, (both - apart) / 2

        # The part of the radiance that fades with the beam, then the rest to meet the boundaries.
        source_u, source_v = even_part @ at_sun / (2 * np.pi), odd_part @ at_sun / (2 * np.pi)
        detuning = squares[..., None] - sun**-2
        detuning[np.abs(detuning) < 1e-9] = 1e-9
        forced_u = u @ (dual.mT @ (a @ source_u + source_v / sun) / detuning)
        forced_v = sun * (b @ forced_u - source_u)
        down, up = (forced_u + forced_v) / 2, (forced_u - forced_v) / 2
        beam = np.exp(-depth[:, None, None] / sun)
        return _Slab(
            reflection,
            transmission,
            up - reflection @ down - transmission @ up * beam,
            down * beam - transmission @ down - reflection @ up * beam,
            beam,
        )

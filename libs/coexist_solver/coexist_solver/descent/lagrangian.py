"""The design problem as one smooth function to minimise: an augmented Lagrangian.

With the shortfalls sᵢ = log(targetᵢ / rateᵢ) and the excesses eₜ = log(powerₜ / limitₜ),

    L = log I - cap·θ + Σᵢ λᵢ·φ(ρ(sᵢ + θ))/ρ + Σₜ [max(νₜ + σₜeₜ, 0)² - νₜ²]/(2σₜ),

    φ(x) = x + x²/2 for a missed rate (x ≥ 0), and -log(1 - x) for a spare one.

A rate's penalty is in proportion to its multiplier λ, so a link that hardly disturbs the radar is
treated on its own scale. Power limits, which are seldom reached, get the usual one-sided quadratic.

Σλ is the *price* of rate: the decibels of interference that one more decibel of rate costs. Near
the highest feasible rate the price grows without bound, so it is capped. A start that reaches the
cap lowers all its targets by a common factor exp(θ), θ < 0. Otherwise θ = 0.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..common import Array, Index
from .layout import TINY, Layout


class Stage(NamedTuple):
    """The settings of one descent. Each buys accuracy with more or harder steps."""

    smoothing: float  #: of `balls.maximise`
    penalty: float  #: ρ = penalty·√price, and σₜ = penalty·Σλ over the node's links
    price_cap: float
    tolerance: float  #: on the decrease that a step predicts, per unit of price
    slack: float  #: added to each s and e, which may then be positive by as much
    steps: int
    radius: float = 0  #: of `twins.leaders`. A wider one risks merging distinct minima.


class State(NamedTuple):
    """The iterates of all the starts."""

    z: Array
    gamma: Array
    logs: Array  #: (starts, S + 1 + T) each s, log I, each e
    multipliers: Array  #: of those: each λ, 1, each ν
    theta: Array
    damping: Array  #: of the next Newton step
    history: Array  #: one tuple per start, of log I after each step

    @property
    def links(self) -> int:
        """S."""
        return int(self.z.shape[1])

    @property
    def price(self) -> Array:
        """The price of rate, counted as at least 1."""
        return np.maximum(self.multipliers[:, : self.links].sum(axis=1), 1)

    @property
    def violation(self) -> Array:
        """The most by which each start misses a power limit, or a rate once lowered by θ."""
        rates = self.logs[:, : self.links].max(axis=1) + self.theta
        return np.maximum(rates, self.logs[:, self.links + 1 :].max(axis=1))


Batch = TypeVar("Batch", bound=tuple[Any, ...])  # a State, a Point, or the like


def take(batch: Batch, index: Array) -> Batch:
    """Some of the starts."""
    return type(batch)(*[take(x, index) if isinstance(x, tuple) else x[index] for x in batch])


def put(batch: Batch, index: Array, part: Batch) -> None:
    """Overwrite some of the starts."""
    for old, new in zip(batch, part, strict=True):
        if isinstance(old, tuple):
            put(old, index, new)
        else:
            old[index] = new


def join(*states: State) -> State:
    """All the starts of several states."""
    return State._make(np.concatenate(arrays) for arrays in zip(*states, strict=True))


def logarithms(model: Layout, point: Any, slack: float = 0.0) -> Array:
    """`State.logs` of a point. A link with no guaranteed rate falls short by several hundred."""
    S = model.S
    logs = np.empty_like(point.values)
    logs[:, :S] = slack - np.log(np.maximum(-point.values[:, :S] / model.problem.targets, TINY))
    logs[:, S:] = np.log(np.maximum(point.values[:, S:], TINY))
    logs[:, S + 1 :] += slack - np.log(model.problem.power_limits)
    return logs


class Lagrangian:
    """L as a function of `State.logs` and θ, with the multipliers of `state` held fixed."""

    def __init__(self, model: Layout, state: State, stage: Stage) -> None:
        self.S, self.cap = model.S, stage.price_cap
        self.multipliers, self.price = state.multipliers, state.price
        self.rho = stage.penalty * np.sqrt(self.price)[:, None]
        self.sigma = stage.penalty * (state.multipliers[:, : self.S] @ model.problem.sends.T)

    def value(self, logs: Array, theta: Array, index: Index = slice(None)) -> Array:
        """The value for the starts in `index`. At a solution it is log I - cap·θ."""
        S, rho, sigma = self.S, self.rho[index], self.sigma[index]
        lam, nu = self.multipliers[index, :S], self.multipliers[index, S + 1 :]
        x = rho * (logs[:, :S] + theta[:, None])
        missed = np.maximum(x, 0)
        rates = np.vecdot(lam / rho, missed + missed**2 / 2 - np.log1p(missed - x))
        shifted = np.maximum(nu + sigma * logs[:, S + 1 :], 0)
        powers = np.vecdot(shifted - nu, (shifted + nu) / sigma) / 2
        return logs[:, S] - self.cap * theta + rates + powers

    def slopes(self, logs: Array, theta: Array) -> tuple[Array, Array]:
        """First and second derivatives in each of the logarithms."""
        S = self.S
        first, second = self.multipliers.copy(), np.zeros(logs.shape)
        x = self.rho * (logs[:, :S] + theta[:, None])
        log_slope = 1 / (1 - np.minimum(x, 0))
        first[:, :S] *= log_slope + np.maximum(x, 0)
        second[:, :S] = self.multipliers[:, :S] * self.rho * log_slope**2
        first[:, S + 1 :] = np.maximum(first[:, S + 1 :] + self.sigma * logs[:, S + 1 :], 0)
        second[:, S + 1 :] = self.sigma * (first[:, S + 1 :] > 0)
        return first, second

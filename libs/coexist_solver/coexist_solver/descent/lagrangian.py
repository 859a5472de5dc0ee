"""The design problem as one smooth function to minimise: an augmented Lagrangian ℒ.

Link i has the shortfall Sᵢ = log(targetᵢ / rateᵢ), and node t the excess log(powerₜ / limitₜ). None
of them may be positive, and each has a Lagrange multiplier ν (Nocedal and Wright 2006, chapter 17):

    ℒ = log Γ - cap·log τ + Σᵢ νᵢ·ramp(penaltyᵢ·(Sᵢ + log τ))/penaltyᵢ
              + Σₜ [max(νₜ + penaltyₜ·excessₜ, 0)² - νₜ²]/(2·penaltyₜ),

    ramp(x) = x + x²/2 for a missed rate (x ≥ 0), and -log(1 - x) for a spare one.

A rate's penalty acts in proportion to its multiplier, so a link that hardly disturbs the radar is
treated on its own scale. Power limits, which are seldom reached, get the usual one-sided quadratic.

A multiplier νᵢ is the shadow price of link i's rate. The *total price* Σᵢνᵢ is the decibels of
interference that one more decibel of every rate costs, and "price" in this library means that sum.
Near the highest feasible rate the price grows without bound, so it has a cap. At the cap a start
aims for only the fraction τ < 1 of every target. Otherwise τ = 1.
"""

from typing import NamedTuple, TypeVar, cast

import numpy as np

from ..linalg import TINY, Array, Index
from ..models.base import Model, Point, Rows, rows_for


class Stage(NamedTuple):
    """The settings of one descent. Each buys accuracy with more or harder steps."""

    smoothing: float  #: of `balls.maximise`
    penalty: float  #: times √price for a rate, and for a node times its links' Σνᵢ
    price_cap: float
    tolerance: float  #: on the decrease that a step predicts, per unit of price
    margin: float  #: tightens each constraint, which may then be violated by as much
    steps: int  #: the most Newton steps, or rounds of six quasi-Newton steps
    merge_distance: float = 0  #: Starts this close are duplicates. More risks merging two minima.


class State(NamedTuple):
    """The iterates of all the starts. The second axis of `logs` and `multipliers` has `Rows`."""

    x: Array  #: as in `models.base`
    log_b: Array
    logs: Array  #: (starts, functions): each shortfall, log Γ, each excess of power
    multipliers: Array  #: (starts, functions): each νᵢ, 1, each νₜ
    log_tau: Array  #: (starts,)
    damping: Array  #: (starts,) of the next step
    history: Array  #: one tuple per start, of log Γ after each step

    @property
    def n_starts(self) -> int:
        """It is 0 if every start was dropped."""
        return len(self.x)

    @property
    def rows(self) -> Rows:
        """As in the model."""
        return rows_for(self.x.shape[1])

    @property
    def log_objective(self) -> Array:
        """(starts,) log Γ."""
        return self.logs[:, self.rows.objective]

    @property
    def total_price(self) -> Array:
        """(starts,) the sum of the rates' multipliers, counted as at least 1."""
        return np.maximum(self.multipliers[:, self.rows.rates].sum(axis=1), 1)

    @property
    def at_full_targets(self) -> Array:
        """(starts,) True where τ = 1."""
        return self.log_tau == 0

    @property
    def violation(self) -> Array:
        """(starts,) the most by which a power limit, or τ times a target, is missed, as a log."""
        rates, _, powers = self.rows
        shortfall = self.logs[:, rates].max(axis=1) + self.log_tau
        return np.maximum(shortfall, self.logs[:, powers].max(axis=1))


#: A `State`, a `Point` or the like: a named tuple of arrays with a row per start, or of such.
Batch = TypeVar("Batch")


def take(batch: Batch, index: Array) -> Batch:
    """Some of the starts."""
    fields = cast(tuple[Array, ...], batch)
    return type(batch)(*[take(x, index) if isinstance(x, tuple) else x[index] for x in fields])


def put(batch: Batch, index: Array, part: Batch) -> None:
    """Overwrite some of the starts."""
    for old, new in zip(cast(tuple[Array, ...], batch), cast(tuple[Array, ...], part), strict=True):
        if isinstance(old, tuple):
            put(old, index, new)
        else:
            old[index] = new


def join(*states: State) -> State:
    """All the starts of several states."""
    return State._make(np.concatenate(arrays) for arrays in zip(*states, strict=True))


def logarithms(model: Model, point: Point, margin: float = 0.0) -> Array:
    """`State.logs` of a point. A link with no guaranteed rate falls short by several hundred."""
    rates, _, powers = model.rows
    logs = np.log(np.maximum(point.values, TINY))
    fractions = -point.values[:, rates] / model.problem.targets
    logs[:, rates] = margin - np.log(np.maximum(fractions, TINY))
    logs[:, powers] += margin - np.log(model.problem.power_limits)
    return logs


class Lagrangian:
    """ℒ as a function of `State.logs` and log τ, with the multipliers of `state` held fixed."""

    def __init__(self, model: Model, state: State, stage: Stage) -> None:
        self.rows, self.cap = model.rows, stage.price_cap
        self.multipliers, self.total_price = state.multipliers, state.total_price
        of_nodes = state.multipliers[:, self.rows.rates] @ model.problem.sends.T
        self.rate_penalty = stage.penalty * np.sqrt(self.total_price)[:, None]
        self.power_penalty = stage.penalty * of_nodes

    def value(self, logs: Array, log_tau: Array, index: Index = slice(None)) -> Array:
        """The value for the starts in `index`. At a solution it is log Γ - cap·log τ."""
        rates, objective, powers = self.rows
        nu, penalty = self.multipliers[index, rates], self.rate_penalty[index]
        scaled = penalty * (logs[:, rates] + log_tau[:, None])
        missed = np.maximum(scaled, 0)
        of_rates = np.vecdot(nu / penalty, missed + missed**2 / 2 - np.log1p(missed - scaled))
        nu, penalty = self.multipliers[index, powers], self.power_penalty[index]
        shifted = np.maximum(nu + penalty * logs[:, powers], 0)
        of_powers = np.vecdot(shifted - nu, (shifted + nu) / penalty) / 2
        return logs[:, objective] - self.cap * log_tau + of_rates + of_powers

    def derivatives(self, logs: Array, log_tau: Array) -> tuple[Array, Array]:
        """The first and second derivatives (starts, functions) in each of the `logs`."""
        rates, _, powers = self.rows
        first, second = self.multipliers.copy(), np.zeros(logs.shape)
        scaled = self.rate_penalty * (logs[:, rates] + log_tau[:, None])
        log_slope = 1 / (1 - np.minimum(scaled, 0))
        first[:, rates] *= log_slope + np.maximum(scaled, 0)
        second[:, rates] = self.multipliers[:, rates] * self.rate_penalty * log_slope**2
        first[:, powers] = np.maximum(first[:, powers] + self.power_penalty * logs[:, powers], 0)
        second[:, powers] = self.power_penalty * (first[:, powers] > 0)
        return first, second

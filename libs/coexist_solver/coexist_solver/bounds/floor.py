"""A lower bound on the interference of every feasible design, and proofs of infeasibility.

A feasible design works for all admissible channels, so it works for any one choice of them, and it
would work better still if the links did not disturb each other. What is left is one water-filling
problem for each link. Every choice of channels gives a valid bound, so we search for a good one.
A radar that is heard and an error of cancellation stay, as noise: see :mod:`.single_links`.
"""

import numpy as np

from ..linalg import Array, identity, squared_norms
from ..problem import Problem
from .certificate import RATE_TOLERANCE
from .single_links import SingleLinks, links_by_size, with_norms

#: How far each round moves the errors. More rounds raise the floor a little, and take time.
_STEPS = (1, 0.7, 0.5)
_LEAST_GAIN = 3e-4  #: The rounds end when one raises the floor by less than this fraction.
#: Far above any power limit, and low enough to square. A power cut to this is still a lower bound.
_MOST_POWER = 1e60


def water_fill(gains: Array, nats: Array) -> Array:
    """The least powers with Σ log(1 + gain·power) = nats, for gains (..., d) in falling order."""
    gains = np.maximum(gains, 1e-100)
    logs = np.log(gains / gains[..., :1])
    levels = (nats[..., None] - logs.cumsum(axis=-1)) / np.arange(1, gains.shape[-1] + 1)
    nats_each = np.minimum(np.maximum(levels.min(axis=-1, keepdims=True) + logs, 0), 200)
    return np.minimum(np.expm1(nats_each) / gains, _MOST_POWER)


def _cheapest(problem: Problem, H: Array, cost: Array) -> tuple[Array, Array]:
    """Each node's least tr(cost·Q) over single links H (links, N, M), and their precoders."""
    costs, axes = np.linalg.eigh(cost)
    # A direction that costs nothing gets a cost on power, which the power limit pays back.
    padding = np.arange(cost.shape[-1]) >= problem.tx_antennas[:, None]
    if padding.any():
        costs, axes = np.linalg.eigh(
            cost + identity(cost.shape[-1]) * (padding * costs[:, -1:])[:, None]
        )
    extra = np.maximum(1e-12 * costs[:, -1] - costs[:, 0], 1e-100)
    whiten = (axes / np.sqrt(costs + extra[:, None])[:, None])[problem.node]
    _, singular, right = np.linalg.svd(H @ whiten, full_matrices=False)
    gains = singular**2 * (np.arange(singular.shape[1]) < problem.streams[:, None])
    spent = water_fill(gains, problem.targets * (1 - RATE_TOLERANCE))
    total = problem.sends @ spent.sum(axis=1) - extra * problem.power_limits
    return np.maximum(total, 0), whiten @ right.conj().mT * np.sqrt(spent)[:, None]


def interference_floor(problem: Problem) -> float:
    """No design that meets the rates causes less worst-case interference than this."""
    residuals = _least_residuals(problem)
    return sum(_floor(part, residuals[links]) for links, part in links_by_size(problem))


def _floor(problem: Problem, residuals: Array) -> float:
    """The floor of one group of links.

    The links and the errors take turns: each link water-fills, and the errors move towards the
    worst ones for that answer. A worst case is no less than any average over admissible channels,
    so the radar's channels are mixed by averaging their costs GᴴG.
    """
    links, G = SingleLinks(problem, residuals), problem.to_radar_qr[1]
    M = G.shape[-1]
    spread = 1 + problem.psi * identity(M)
    # Errors that point in all directions alike cost ϱ²/M on every antenna.
    even = (problem.to_radar_radii**2 / problem.tx_antennas)[:, None, None] * identity(M)
    cost = G.conj().mT @ G + even
    best, V = _cheapest(problem, links.channels, cost * spread)
    for step in _STEPS:
        loud = G + with_norms(G @ (problem.covariances(V) * spread), problem.to_radar_radii)
        links.worsen(V, step)
        cost = cost + step * (loud.conj().mT @ loud - cost)
        floors, V = _cheapest(problem, links.channels, cost * spread)
        before, best = best.sum(), np.maximum(best, floors)
        if before <= floors.sum() and best.sum() < before * (1 + _LEAST_GAIN):
            break
    return float(best.sum())


def _least_residuals(problem: Problem) -> Array:
    """(links,) ϱ·√λmax(Q₀), with the least λmax at which the last node serves its own links.

    A covariance of rank d has an eigenvalue of at least its trace over d.
    """
    if not problem.residual_radii.any():
        return problem.residual_radii
    last = problem.node == len(problem.power_limits) - 1
    powers = _least_powers(problem, 0 * problem.residual_radii) * last
    rank = min(max(problem.streams @ last, 1), problem.tx_antennas[-1])
    largest = max((powers / problem.streams).max(), powers.sum() / rank)
    return problem.residual_radii * np.sqrt(min(largest, problem.power_limits[-1]))


def _least_powers(problem: Problem, residuals: Array) -> Array:
    """(links,) a lower bound on the power of each link."""
    powers = np.zeros(len(problem.node))
    for links, part in links_by_size(problem):
        powers[links] = _powers_in_noise(part)
        if part.radar_precoder is not None or residuals[links].any():
            powers[links] = np.maximum(powers[links], _powers_if_disturbed(part, residuals[links]))
    return powers


def _powers_if_disturbed(problem: Problem, residuals: Array) -> Array:
    """The least powers with the radar and the residuals, by the rounds of :func:`_floor`."""
    links, (nodes, _, M) = SingleLinks(problem, residuals), problem.to_radar.shape
    cost = np.broadcast_to(identity(M), (nodes, M, M))
    V = _cheapest(problem, links.channels, cost)[1]
    powers = squared_norms(V)
    for step in _STEPS:
        links.worsen(V, step)
        V = _cheapest(problem, links.channels, cost)[1]
        powers = np.maximum(powers, squared_norms(V))
    return powers


def _powers_in_noise(problem: Problem) -> Array:
    """The least powers with noise alone."""
    singular = np.linalg.svd(problem.channels[problem.own], compute_uv=False)
    radii, nats = problem.radii[problem.own][:, None], problem.targets * (1 - RATE_TOLERANCE)
    usable = np.arange(singular.shape[1]) < problem.streams[:, None]
    # An admissible error takes some of each singular value. Try it on the strongest n of them,
    # for every n, both in equal parts and in proportion.
    strongest = np.tri(singular.shape[1])[:, None]
    cuts = np.concatenate([strongest * (singular > 0), strongest * singular])
    cuts *= radii / np.maximum(np.linalg.norm(cuts, axis=-1, keepdims=True), 1e-150)
    left = -np.sort(-np.maximum(singular - cuts, 0))
    return water_fill(left**2 * usable, nats).sum(axis=-1).max(axis=0)


def out_of_reach(problem: Problem) -> Array:
    """(links,) True for links that provably cannot have their rates, even without the others."""
    needed = _least_powers(problem, _least_residuals(problem))
    nats = problem.targets * (1 - RATE_TOLERANCE)
    alone = needed > problem.power_limits[problem.node]

    # Distortion grows with the signal, so it caps the rate on each antenna at any power.
    sides = (problem.psi, problem.tx_antennas[problem.node]), (problem.upsilon, problem.rx_antennas)
    for distortion, antennas in sides:
        if distortion:
            alone |= nats > antennas * np.log1p(1 / distortion)
    return alone if alone.any() else (problem.sends @ needed > problem.power_limits)[problem.node]

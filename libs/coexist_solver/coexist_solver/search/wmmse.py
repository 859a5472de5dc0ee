"""Cheap first guesses of the precoders: power control, and rounds of the WMMSE kind.

A round costs far less than a Newton step, but counts channel error only as noise. The radar counts
as noise too, with the covariance `radar` of :func:`.receivers.noise_covariances`.
"""

import numpy as np

from ..linalg import TINY, Array, identity, squared_norms
from ..models.base import Model
from ..problem import Group
from ..receivers import mmse_filters, whitened_channels

# Power control. Bolder values reach the rates sooner, and can set off a race for power.
_RATE_MARGIN = 1.1  #: Aim this far above the targets, since the worst case will take some rate.
_SNR_PER_NAT = 3  #: The first power gives an SNR of at most this many times the target.
_FIRST_BOOST, _LATER_BOOST = 10, 2  #: The most by which a round multiplies a power.
_LARGEST_SHORTFALL = 9  #: In log rate, so that one silenced link does not rule the others' powers.
_LARGEST_TARGET = 30  #: In nats, against overflow.
_SATURATED_PRICE = 10  #: At this price more power buys little, and links only even out shortfalls.

# The rounds.
MOST_ROUNDS = 10
_MULTIPLIER_SWEEPS = 2  #: Updates of the multipliers in each round.
_UNCOUPLED_PRICE = 1.3  #: Below this price the links hardly interact, and the rounds end.
_PRICE_CAP = 30  #: Keeps the multipliers from diverging, and within the first stage's cap.
_LOADING = 1e-12  #: Relative diagonal loading, which keeps a matrix invertible.
#: The least amplitude of a further stream. One that is off has no gradient, and would stay off.
WEAK_STREAM = 0.05


def unit_beams(model: Model, V: Array) -> Array:
    """Precoders (..., links, M, d) without their padding, each scaled to a norm of 1."""
    V = V * model.precoders(model.used_x)
    return V / (np.sqrt(squared_norms(V))[..., None, None] + TINY)


def with_powers(model: Model, beams: Array, radar: Array | None) -> Array:
    """Precoders along `beams`: the power that each link needs alone, and one round of control."""
    problem, targets = model.problem, model.problem.targets
    gain = squared_norms(whitened_channels(problem, radar) @ beams)
    snr = np.minimum(np.expm1(np.minimum(targets, _LARGEST_TARGET)), _SNR_PER_NAT * targets)
    V = problem.within_power_limits(beams * np.sqrt(snr / (gain + TINY))[..., None, None])
    _, sinr = mmse_filters(problem, V, radar)
    boost = np.minimum(_rate_needed(model, sinr), _FIRST_BOOST)
    return problem.within_power_limits(V * np.sqrt(boost)[..., None, None])


def wmmse(model: Model, V: Array, radar: Array | None, rounds: int) -> tuple[Array, Array]:
    """Better precoders and their multipliers ν, by fixed-point rounds on the KKT condition

        (leakageᵢ + Σₖ costₖ·couplingₖᵢ) Vᵢ = costᵢ·HᵢᴴUᵢ.

    U is the MMSE filter, and costₖ is the interference that one more nat on link k causes. Link k
    loses about tr(Vᵢᴴ·couplingₖᵢ·Vᵢ) of its rate to link i, so each beam turns away from the
    receivers that it disturbs (Shi et al. 2011).
    """
    problem, first = model.problem, unit_beams(model, V)
    own, leakage = problem.channels[problem.own], model.leakage[problem.node]

    def inner(X: Array, Y: Array) -> Array:
        return np.vecdot(X, Y).real.sum(axis=-1) + TINY

    if not rounds:
        leaked = inner(V, leakage @ V)
        return V, leaked / leaked.sum(axis=1, keepdims=True)
    cost = np.zeros(V.shape[:2])
    for _ in range(rounds):
        filters, sinr = mmse_filters(problem, V, radar)
        U = filters @ np.linalg.inv(identity(model.d) + sinr)
        matched, CC = own.conj().mT @ U, U @ filters.conj().mT
        couplings = [_coupling(model, CC, senders) for senders in problem.groups]
        leaked, gain = inner(V, leakage @ V).sum(axis=1, keepdims=True), np.abs(inner(V, matched))
        for _ in range(_MULTIPLIER_SWEEPS):
            left_side = np.tile(leakage, (len(V), 1, 1, 1))
            for group, coupling in zip(problem.groups, couplings, strict=True):
                weighted = np.einsum("sk,skimn->simn", cost, coupling)
                left_side[:, group.links, : group.M, : group.M] += weighted
            cost = np.abs(inner(V, left_side @ V)) / gain
            price = (cost @ problem.targets)[:, None] / leaked
            cost /= np.maximum(price / _PRICE_CAP, 1)

        short = np.log(_rate_needed(model, sinr)).clip(-_LARGEST_SHORTFALL, _LARGEST_SHORTFALL)
        short -= short.mean(axis=1, keepdims=True).clip(0) * np.minimum(price / _SATURATED_PRICE, 1)
        size = np.sqrt(np.minimum(np.exp(short), _LATER_BOOST) * inner(V, V))[..., None, None]
        largest = np.abs(left_side).max(axis=(-2, -1), keepdims=True)
        left_side += _LOADING * identity(model.M) * largest
        beams = unit_beams(model, np.linalg.solve(left_side, matched))
        beams[..., 1:] += WEAK_STREAM * first[..., 1:]
        V = problem.within_power_limits(unit_beams(model, beams) * size)
        if price.max() < _UNCOUPLED_PRICE:
            break
    return V, cost * problem.targets / leaked


def _rate_needed(model: Model, sinr: Array) -> Array:
    """Each link's target, with its margin, over its rate log det(I + SINR)."""
    rates = np.log1p(np.maximum(np.linalg.eigvalsh(sinr), 0)).sum(axis=-1)
    return _RATE_MARGIN * model.problem.targets / (rates + TINY)


def _coupling(model: Model, CC: Array, senders: Group) -> Array:
    """The couplings (starts, k, i, M, M) of :func:`wmmse`, for the links i of one group."""
    problem, eye, parts = model.problem, identity(senders.M), []
    for group in problem.groups:
        pairs = group.links, problem.node[senders.links]
        H = group.channels_from(senders, problem.channels)
        weights = CC[:, group.links, None, : group.N, : group.N]
        beta, others = problem.beta[pairs], 1 - identity(model.n_links)[group.links, senders.links]
        mask = (beta * others)[..., None, None] + problem.psi * eye
        distortion = H.conj().mT @ (weights * (problem.upsilon * identity(group.N))) @ H
        known = (H.conj().mT @ weights @ H)[:, :, senders.node] * mask
        known += distortion[:, :, senders.node]
        radii = np.where(beta, problem.radii[pairs], problem.residual_radii[group.links, None])
        size = weights.trace(axis1=-2, axis2=-1)[..., None, None]
        parts.append(known + radii[..., None, None] ** 2 * eye * size)
    return np.concatenate(parts, axis=1)

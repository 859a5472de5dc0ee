"""Starting points for the Newton method: beams, then powers, then receivers.

Here the radar counts as noise, whose covariance `radar` is :func:`.disturbances.background`.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..common import Array, identity
from ..robust.balls import squared_norms
from ..robust.certificate import within_power_limits
from .disturbances import background, whitened_channels
from .lagrangian import State, logarithms, take
from .layout import TINY, Group, Layout

_LOADING = 1e-12  #: Relative diagonal loading, which keeps a matrix invertible.
_LEAKAGE_LOADING = 1e-4  #: The same for the leakage. Less seeks deeper nulls, with weaker signals.

# Amplitudes of weak streams. One that is off stays off, and one that is on takes steps to fade.
_EIGENBEAM_TAPER = 0.03  #: Of each eigenbeam, relative to the one before.
_RANDOM_TAPERS = (0.05, 0.3, 1)  #: Of a random beam's further streams. One is drawn for each link.
_KEEP_ALIVE = 0.05  #: Of the trace that is added to a beam, for a stream that only hedges.

# Power control. Bolder values reach the rates sooner, and can set off a race for power.
_RATE_MARGIN = 1.1  #: Aim this far above the targets, since the worst case will take some rate.
_SNR_PER_NAT = 3  #: The first power gives an SNR of at most this many times the target.
_FIRST_BOOST, _LATER_BOOST = 10, 2  #: The most by which a round multiplies a power.
_LARGEST_SHORTFALL = 9  #: In log rate, so that one silenced link does not rule the others' powers.
_LARGEST_TARGET = 30  #: In nats, against overflow.
_SATURATED_PRICE = 10  #: At this price more power buys little, and links only even out shortfalls.

# The WMMSE rounds. Each costs far less than a Newton step, but treats channel error only as noise.
WMMSE_ROUNDS = 10  #: The most for the natural start.
_PRICE_SWEEPS = 2  #: Updates of the prices in each round.
_UNCOUPLED_PRICE = 1.3  #: Below this price the links hardly interact, and the rounds end.
_PRICE_CAP = 30  #: Keeps the prices from diverging, and within the first stage's cap.

# The hand-over to Newton's method. Cautious values lose fewer starts, and cost steps.
_ROBUST_SHARE = 0.1  #: A receiver shrinks until it guarantees this share of its nominal rate,
_SHRINK, _SHRINKS = 0.4, 8  #: by this factor, in at most so many tries.
_LEAST_RATE = 1e-100  #: A start that guarantees some link less than this is dropped.
_EXTRA_PRICE = 4e-4  #: Shared among the links, so that none starts with no multiplier.
_FIRST_DAMPING = 0.03  #: Of the first Newton step.


def _unit(model: Layout, V: Array) -> Array:
    V = V * model.used[..., : 2 * model.M : 2].mT
    return V / (np.sqrt(squared_norms(V))[..., None, None] + TINY)


def low_leakage_beams(model: Layout) -> Array:
    """Beams (S, M, d) of most signal for their leakage: the eigenvectors of (HᴴH, leakage)."""
    problem = model.problem
    loading = _LEAKAGE_LOADING * np.trace(model.leakage, axis1=1, axis2=2).real[:, None, None]
    whiten = (
        np.linalg.inv(np.linalg.cholesky(model.leakage + loading * identity(model.M))).conj().mT
    )
    own = whitened_channels(problem, background(problem))
    _, gains, right = np.linalg.svd(own @ whiten[problem.node])
    shares = gains[:, None, : model.d] / (gains[:, None, :1] + TINY)
    return _unit(model, (whiten[problem.node] @ right.conj().mT)[..., : model.d] * np.sqrt(shares))


def eigenbeams(model: Layout) -> Array:
    """Beams (S, M, d) along each link's strongest direction, which best survives channel error."""
    right = np.linalg.svd(model.problem.channels[model.problem.own]).Vh
    return _unit(model, right.conj().mT[..., : model.d] * _EIGENBEAM_TAPER ** np.arange(model.d))


def perturbed_beams(
    model: Layout, V: Array, count: int, share: float, rng: np.random.Generator
) -> Array:
    """`count` copies of the beams V, with about `share` of the links, and at least one, redrawn."""
    random = rng.standard_normal((count, model.S, model.M, 2 * model.d)).view(complex)
    random[..., 1:] *= rng.choice(_RANDOM_TAPERS, (count, model.S, 1, 1))
    lots = rng.random((count, model.S, 1, 1))
    redrawn = lots <= np.maximum(share, lots.min(axis=1, keepdims=True))
    kept = _unit(model, V) + _KEEP_ALIVE * _unit(model, random[..., ::-1])
    return np.where(redrawn, _unit(model, random), kept)


def _receivers(model: Layout, V: Array, radar: Array | None) -> tuple[Array, Array]:
    """The filters Σ⁻¹HV and SINR matrices VᴴHᴴΣ⁻¹HV, where Σ counts channel error as noise."""
    problem = model.problem
    starts, S, M, _ = V.shape
    N, signal = problem.channels.shape[2], problem.channels[problem.own] @ V
    Q = (problem.sends @ (V @ V.conj().mT).reshape(starts, S, -1)).reshape(starts, 1, -1, M, M)
    total, distortion = np.zeros((starts, S, N, N), complex), np.zeros((starts, S, N))
    error = np.zeros((starts, S))
    for hears, sends in itertools.product(model.groups, repeat=2):
        pairs, at = (hears.links, sends.nodes), (slice(None), hears.links, slice(hears.N))
        H, Qs = hears.cut(problem.channels, sends), Q[:, :, sends.nodes, : sends.M, : sends.M]
        sent = problem.kappa[pairs][..., None, None] * Qs + problem.psi * identity(sends.M) * Qs
        total[*at, : hears.N] += (H @ sent @ H.conj().mT).sum(axis=2)
        distortion[at] += problem.upsilon * np.vecdot(H, H @ Qs).real.sum(axis=2)
        power = sent.trace(axis1=-2, axis2=-1).real
        error[:, hears.links] += (problem.radii[pairs] ** 2 * power).sum(axis=-1)
    if problem.residual_radii.any():
        error += problem.residual_radii**2 * Q[:, :, -1].trace(axis1=-2, axis2=-1).real
    if radar is not None:
        total += radar
    loading = _LOADING * total.trace(axis1=-2, axis2=-1).real
    noise = 1 + distortion + (error + loading)[..., None]
    covariance = total - signal @ signal.conj().mT + noise[..., None] * identity(N)
    filters = np.linalg.solve(covariance, signal)
    return filters, signal.conj().mT @ filters


def _rate_needed(model: Layout, sinr: Array) -> Array:
    """Each link's target, with its margin, over its rate log det(1 + SINR)."""
    rates = np.log1p(np.maximum(np.linalg.eigvalsh(sinr), 0)).sum(axis=-1)
    return _RATE_MARGIN * model.problem.targets / (rates + TINY)


def _with_powers(model: Layout, V: Array, radar: Array | None) -> Array:
    """One round of power control, from what each link would need alone."""
    problem, targets = model.problem, model.problem.targets
    gain = squared_norms(whitened_channels(problem, radar) @ V)
    snr = np.minimum(np.expm1(np.minimum(targets, _LARGEST_TARGET)), _SNR_PER_NAT * targets)
    V = within_power_limits(problem, V * np.sqrt(snr / (gain + TINY))[..., None, None])
    _, sinr = _receivers(model, V, radar)
    boost = np.minimum(_rate_needed(model, sinr), _FIRST_BOOST)
    return within_power_limits(problem, V * np.sqrt(boost)[..., None, None])


def _harm(model: Layout, W: Array, sends: Group) -> Array:
    """Kⱼᵢ (starts, S, links, M, M) of :func:`_wmmse`, for the links i of one group."""
    problem, eye, parts = model.problem, identity(sends.M), []
    for hears in model.groups:
        pairs = hears.links, problem.node[sends.links]
        H, at = hears.cut(problem.channels, sends), W[:, hears.links, None, : hears.N, : hears.N]
        kappa, others = problem.kappa[pairs], 1 - identity(model.S)[hears.links, sends.links]
        mask = (kappa * others)[..., None, None] + problem.psi * eye
        distortion = H.conj().mT @ (at * (problem.upsilon * identity(hears.N))) @ H
        K = (H.conj().mT @ at @ H)[:, :, sends.node] * mask + distortion[:, :, sends.node]
        radii = np.where(kappa, problem.radii[pairs], problem.residual_radii[hears.links, None])
        size = at.trace(axis1=-2, axis2=-1)[..., None, None]
        parts.append(K + radii[..., None, None] ** 2 * eye * size)
    return np.concatenate(parts, axis=1)


def _wmmse(model: Layout, V: Array, radar: Array | None, rounds: int) -> tuple[Array, Array]:
    """Better precoders and their multipliers λ, by fixed-point rounds on the optimality condition

        (leakageᵢ + Σⱼ πⱼKⱼᵢ) Vᵢ = πᵢHᵢᴴUᵢ.

    U is the MMSE receiver and πⱼ the interference that a nat on link j costs. Link j loses about
    tr(VᵢᴴKⱼᵢVᵢ) of its rate to link i, so each beam turns away from the receivers that it disturbs.
    """
    problem, first = model.problem, _unit(model, V)
    own, leakage = problem.channels[problem.own], model.leakage[problem.node]

    def inner(X: Array, Y: Array) -> Array:
        return np.vecdot(X, Y).real.sum(axis=-1) + TINY

    if not rounds:
        leaked = inner(V, leakage @ V)
        return V, leaked / leaked.sum(axis=1, keepdims=True)
    pi = np.zeros(V.shape[:2])
    for _ in range(rounds):
        filters, sinr = _receivers(model, V, radar)
        U = filters @ np.linalg.inv(identity(model.d) + sinr)
        slope, W = own.conj().mT @ U, U @ filters.conj().mT
        harms = [_harm(model, W, sends) for sends in model.groups]
        leaked, gain = inner(V, leakage @ V).sum(axis=1, keepdims=True), np.abs(inner(V, slope))
        for _ in range(_PRICE_SWEEPS):
            cost = np.tile(leakage, (len(V), 1, 1, 1))
            for (links, _, _, M, _), K in zip(model.groups, harms, strict=True):
                cost[:, links, :M, :M] += np.einsum("sj,sjimn->simn", pi, K)
            pi = np.abs(inner(V, cost @ V)) / gain
            price = (pi @ problem.targets)[:, None] / leaked
            pi /= np.maximum(price / _PRICE_CAP, 1)

        short = np.log(_rate_needed(model, sinr)).clip(-_LARGEST_SHORTFALL, _LARGEST_SHORTFALL)
        short -= short.mean(axis=1, keepdims=True).clip(0) * np.minimum(price / _SATURATED_PRICE, 1)
        size = np.sqrt(np.minimum(np.exp(short), _LATER_BOOST) * inner(V, V))[..., None, None]
        cost += _LOADING * identity(model.M) * np.abs(cost).max(axis=(-2, -1), keepdims=True)
        beams = _unit(model, np.linalg.solve(cost, slope))
        beams[..., 1:] += _KEEP_ALIVE * first[..., 1:]
        V = within_power_limits(problem, _unit(model, beams) * size)
        if price.max() < _UNCOUPLED_PRICE:
            break
    return V, pi * problem.targets / leaked


def start_from(
    model: Layout,
    beams: Array,
    smoothing: float,
    rounds: int,
    *,
    boost: Array | None = None,
    radar: Array | None = None,
    further: Callable[[Array], Array] | None = None,
) -> State:
    """Give the beams (starts, S, M, d) powers, up to `rounds` WMMSE rounds, and receivers.

    Each stream gets its MMSE receiver u, with b² = 1 + SINR and c = b·u. Starts on which some link
    has no guaranteed rate at all are dropped. A `boost` (starts, S) multiplies the first powers. A
    model with `further` unknowns in each stream's row appends them to z, and gives the `radar`
    (starts, S, N, N) that goes with them.
    """
    S, M, N = model.S, model.M, model.N
    radar = background(model.problem) if radar is None else radar
    V = _with_powers(model, beams, radar)
    if boost is not None:
        V = within_power_limits(model.problem, V * np.sqrt(boost)[..., None, None])
    V, lam = _wmmse(model, V, radar, rounds)
    filters, sinr = _receivers(model, V, radar)
    sinr, rotation = np.linalg.eigh(-sinr)
    sinr = np.maximum(-sinr, 0) * model.used[..., -1]
    z = np.zeros((*sinr.shape, M + N), complex)
    z[..., :M] = (V @ rotation).mT
    z[..., M : M + filters.shape[-2]] = (filters @ rotation).mT / np.sqrt(1 + sinr)[..., None]
    z = further(z) if further else z
    z *= model.used[..., :-1:2]
    for _ in range(_SHRINKS):
        point = model.evaluate(z.copy(), np.log1p(sinr) / 2, smoothing)
        weak = -point.values[:, :S] <= _ROBUST_SHARE * np.log1p(sinr).sum(axis=-1)
        if not weak.any():
            break
        # A smaller receiver gives up signal in proportion, and interference as the square.
        shrink = np.where(weak, _SHRINK, 1)[..., None]
        z[..., M : M + N] *= shrink[..., None]
        sinr = sinr * shrink**2
    return _as_state(model, point, lam)


def start_at(model: Layout, z: Array, gamma: Array, smoothing: float) -> State:
    """Starts with just these variables, and first guesses of their multipliers.

    Starts on which some link has no guaranteed rate at all are dropped.
    """
    point = model.evaluate(z, gamma, smoothing)
    lam, alive = np.zeros(z.shape[:2]), _alive(model, point)
    if alive.any():
        lam[alive] = _wmmse(model, z[alive, ..., : model.M].mT, background(model.problem), 1)[1]
    return _as_state(model, point, lam)


def _alive(model: Layout, point: Any) -> Array:
    return point.values[:, : model.S].max(axis=1) < -_LEAST_RATE


def _as_state(model: Layout, point: Any, lam: Array) -> State:
    S, starts = model.S, len(lam)
    logs = logarithms(model, point)
    multipliers = np.zeros_like(logs)
    multipliers[:, :S], multipliers[:, S] = lam + _EXTRA_PRICE / S, 1
    state = State(
        z=point.z,
        gamma=point.gamma,
        logs=logs,
        multipliers=multipliers,
        theta=np.zeros(starts),
        damping=np.full(starts, _FIRST_DAMPING),
        history=np.fromiter([()] * starts, object),
    )
    return take(state, _alive(model, point))

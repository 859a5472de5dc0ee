"""Starting points: first beams, then powers, then receivers."""

from collections.abc import Callable

import numpy as np

from ..descent.lagrangian import State, logarithms, take
from ..linalg import TINY, Array, identity
from ..models.base import Model, Point
from ..receivers import mmse_filters, radar_covariances, whitened_channels
from .wmmse import WEAK_STREAM, unit_beams, with_powers, wmmse

_LEAKAGE_LOADING = 1e-4  #: Relative diagonal loading. Less seeks deeper nulls, with weaker signals.

# Amplitudes of weak streams. One that is off stays off, and one that is on takes steps to fade.
_EIGENBEAM_TAPER = 0.03  #: Of each eigenbeam, relative to the one before.
_RANDOM_TAPERS = (0.05, 0.3, 1)  #: Of a random beam's further streams. One is drawn for each link.

# The first iterate. Cautious values lose fewer starts, and cost steps.
_ROBUST_FRACTION = 0.1  #: A receiver shrinks until it guarantees this fraction of its nominal rate,
_SHRINK, _SHRINKS = 0.4, 8  #: by this factor, in at most so many tries.
_LEAST_RATE = 1e-100  #: A start that guarantees some link less than this is dropped.
_EXTRA_PRICE = 4e-4  #: Divided among the links, so that no multiplier starts at zero.
_FIRST_DAMPING = 0.03


def low_leakage_beams(model: Model) -> Array:
    """Beams (links, M, d) of most signal for their leakage: the eigenvectors of (HᴴH, leakage)."""
    loading = _LEAKAGE_LOADING * np.trace(model.leakage, axis1=1, axis2=2).real[:, None, None]
    root = np.linalg.cholesky(model.leakage + loading * identity(model.M))
    whiten = np.linalg.inv(root).conj().mT[model.problem.node]
    _, gains, right = np.linalg.svd(whitened_channels(model.problem) @ whiten)
    powers = gains[:, None, : model.d] / (gains[:, None, :1] + TINY)
    return unit_beams(model, (whiten @ right.conj().mT)[..., : model.d] * np.sqrt(powers))


def eigenbeams(model: Model) -> Array:
    """Beams (links, M, d) along each link's strongest direction, which best survives an error."""
    beams = np.linalg.svd(model.problem.channels[model.problem.own]).Vh.conj().mT
    return unit_beams(model, beams[..., : model.d] * _EIGENBEAM_TAPER ** np.arange(model.d))


def redrawn_beams(
    model: Model, V: Array, count: int, fraction: float, rng: np.random.Generator
) -> Array:
    """`count` copies of the beams V, with a `fraction` of the links, and at least one, redrawn."""
    random = rng.standard_normal((count, model.n_links, model.M, 2 * model.d)).view(complex)
    random[..., 1:] *= rng.choice(_RANDOM_TAPERS, (count, model.n_links, 1, 1))
    lots = rng.random((count, model.n_links, 1, 1))
    redrawn = lots <= np.maximum(fraction, lots.min(axis=1, keepdims=True))
    kept = unit_beams(model, V) + WEAK_STREAM * unit_beams(model, random[..., ::-1])
    return np.where(redrawn, unit_beams(model, random), kept)


def start_from(
    model: Model,
    beams: Array,
    smoothing: float,
    rounds: int,
    *,
    boost: Array | None = None,
    radar: Array | None = None,
    complete: Callable[[Array], Array] | None = None,
) -> State:
    """Give the beams powers, WMMSE rounds and receivers.

    Each stream gets its MMSE filter u, with b² = 1 + SINR and c = b·u. Starts on which some link
    has no guaranteed rate at all are dropped.

    Args:
        model: The functions.
        beams: (starts, links, M, d), each link's of norm 1.
        smoothing: Of the stage that will follow.
        rounds: The most WMMSE rounds.
        boost: (starts, links) multiplies the first powers.
        radar: (starts, links, N, N) the radar's covariances, if they are not the problem's.
        complete: For a model with extra unknowns: takes x, and returns it with those filled in.
    """
    problem, (v, c, _) = model.problem, model.columns
    radar = radar_covariances(problem) if radar is None else radar
    V = with_powers(model, beams, radar)
    if boost is not None:
        V = problem.within_power_limits(V * np.sqrt(boost)[..., None, None])
    V, multipliers = wmmse(model, V, radar, rounds)

    # Rotate each link's streams so that its SINR matrix, and so B, is diagonal.
    filters, sinr = mmse_filters(problem, V, radar)
    sinr, rotation = np.linalg.eigh(-sinr)
    sinr = np.maximum(-sinr, 0) * model.used_streams
    x = np.zeros((len(V), *model.used_x.shape), complex)
    x[..., v] = (V @ rotation).mT
    x[..., c][..., : filters.shape[-2]] = (filters @ rotation).mT / np.sqrt(1 + sinr)[..., None]
    x = (complete(x) if complete else x) * model.used_x

    for _ in range(_SHRINKS):
        point = model.evaluate(x.copy(), np.log1p(sinr) / 2, smoothing)
        weak = -point.values[:, model.rows.rates] <= _ROBUST_FRACTION * np.log1p(sinr).sum(axis=-1)
        if not weak.any():
            break
        # A smaller receiver gives up signal in proportion, and interference as the square.
        shrink = np.where(weak, _SHRINK, 1)[..., None]
        x[..., c] *= shrink[..., None]
        sinr = sinr * shrink**2
    return _as_state(model, point, multipliers)


def start_at(model: Model, x: Array, log_b: Array, smoothing: float) -> State:
    """Starts with just these unknowns, and first guesses of their multipliers.

    Starts on which some link has no guaranteed rate at all are dropped.
    """
    point = model.evaluate(x, log_b, smoothing)
    multipliers, usable = np.zeros(x.shape[:2]), _have_rates(model, point)
    if usable.any():
        multipliers[usable] = wmmse(model, model.precoders(x[usable]), None, 1)[1]
    return _as_state(model, point, multipliers)


def _have_rates(model: Model, point: Point) -> Array:
    return point.values[:, model.rows.rates].max(axis=1) < -_LEAST_RATE


def _as_state(model: Model, point: Point, rate_multipliers: Array) -> State:
    starts, logs = len(point.x), logarithms(model, point)
    multipliers = np.zeros_like(logs)
    multipliers[:, model.rows.rates] = rate_multipliers + _EXTRA_PRICE / model.n_links
    multipliers[:, model.rows.objective] = 1
    state = State(
        x=point.x,
        log_b=point.log_b,
        logs=logs,
        multipliers=multipliers,
        log_tau=np.zeros(starts),
        damping=np.full(starts, _FIRST_DAMPING),
        history=np.fromiter([()] * starts, object),
    )
    return take(state, _have_rates(model, point))

"""Starts from earlier transceivers, which may have been made for another problem of this size."""

import numpy as np

from ..common import Array
from ..robust.balls import squared_norms
from ..robust.certificate import within_power_limits
from ..robust.problem import Problem, Transceivers
from .lagrangian import State, join
from .layout import Layout
from .starts import low_leakage_beams, start_at, start_from

_LEAST_WEIGHT = 1e-8  #: Keeps log b finite.
_KEEP_ALIVE = 0.05  #: Of the natural beams, added to wake the streams and links that were off.


def with_streams(problem: Problem, earlier: Transceivers, d: int) -> Transceivers:
    """The transceivers cut or padded to `d` columns, less the streams that a link may not have."""
    V, C, B = earlier
    kept = np.eye(V.shape[-1], d) * (np.arange(d) < problem.streams[:, None, None])
    return Transceivers(V @ kept, C @ kept, kept.mT @ B @ kept + np.eye(d) - kept.mT @ kept)


def _streams(model: Layout, earlier: Transceivers) -> tuple[Array, Array]:
    """z and γ of the strongest streams. For B = PΣRᴴ, the triple (VP, CR, Σ) has the same rates."""
    P, b, adjoint = np.linalg.svd(earlier.B)
    V, C = within_power_limits(model.problem, earlier.V) @ P, earlier.C @ adjoint.conj().mT
    order = np.argsort(-b * V.any(axis=1), kind="stable")[:, None]
    V, C, b = (np.take_along_axis(X, order, axis=-1) for X in (V, C, b[:, None]))
    V, C, B = with_streams(model.problem, Transceivers(V, C, b * np.eye(b.shape[-1])), model.d)
    z = np.zeros((1, model.S, model.d, model.M + model.N), complex)
    z[..., : model.M], z[..., model.M : model.M + C.shape[1]] = V.mT, C.mT
    return z, np.log(np.maximum(B.diagonal(axis1=1, axis2=2), _LEAST_WEIGHT))[None]


def state_of(model: Layout, earlier: Transceivers, smoothing: float) -> State:
    """The transceivers as they are, as one start. There is none if some link would have no rate."""
    return start_at(model, *_streams(model, earlier), smoothing)


def starts_near(model: Layout, earlier: Transceivers, smoothing: float) -> State:
    """Up to two starts: :func:`state_of`, and its beams with new powers and receivers."""
    V = _streams(model, earlier)[0][..., : model.M].mT
    size = np.sqrt(squared_norms(V))[..., None, None]
    beams = V / np.where(size > 0, size, 1) + _KEEP_ALIVE * low_leakage_beams(model)
    beams /= np.maximum(np.sqrt(squared_norms(beams)), _LEAST_WEIGHT)[..., None, None]
    return join(state_of(model, earlier, smoothing), start_from(model, beams, smoothing, rounds=1))

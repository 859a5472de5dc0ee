"""Starts from earlier transceivers, which may have been made for another problem of this size."""

import numpy as np

from ..descent.lagrangian import State, join
from ..linalg import Array, squared_norms
from ..models.base import Model
from ..problem import Problem, Transceivers
from .starts import low_leakage_beams, start_at, start_from
from .wmmse import WEAK_STREAM

_LEAST_WEIGHT = 1e-8  #: Keeps log b finite.


def with_streams(problem: Problem, earlier: Transceivers, d: int) -> Transceivers:
    """The transceivers cut or padded to `d` columns, less the streams that a link may not have."""
    V, C, B = earlier
    kept = np.eye(V.shape[-1], d) * (np.arange(d) < problem.streams[:, None, None])
    return Transceivers(V @ kept, C @ kept, kept.mT @ B @ kept + np.eye(d) - kept.mT @ kept)


def state_of(model: Model, earlier: Transceivers, smoothing: float) -> State:
    """The transceivers as they are, as one start. There is none if some link would have no rate."""
    return start_at(model, *_unknowns(model, earlier), smoothing)


def starts_near(model: Model, earlier: Transceivers, smoothing: float) -> State:
    """Up to two starts: :func:`state_of`, and its beams with new powers and receivers."""
    V = model.precoders(_unknowns(model, earlier)[0])
    size = np.sqrt(squared_norms(V))[..., None, None]
    # A little of the low-leakage beams turns on the streams and links that were off.
    beams = V / np.where(size > 0, size, 1) + WEAK_STREAM * low_leakage_beams(model)
    beams /= np.maximum(np.sqrt(squared_norms(beams)), _LEAST_WEIGHT)[..., None, None]
    return join(state_of(model, earlier, smoothing), start_from(model, beams, smoothing, rounds=1))


def _unknowns(model: Model, earlier: Transceivers) -> tuple[Array, Array]:
    """x and log b of the strongest streams.

    If B = left·diag(b)·rightᴴ, then V·left, C·right and diag(b) guarantee the same rates.
    """
    left, b, adjoint = np.linalg.svd(earlier.B)
    V, C = model.problem.within_power_limits(earlier.V) @ left, earlier.C @ adjoint.conj().mT
    order = np.argsort(-b * V.any(axis=1), kind="stable")[:, None]
    V, C, b = (np.take_along_axis(X, order, axis=-1) for X in (V, C, b[:, None]))
    V, C, B = with_streams(model.problem, Transceivers(V, C, b * np.eye(b.shape[-1])), model.d)
    x = np.zeros((1, *model.used_x.shape), complex)
    x[..., model.columns.v], x[..., model.columns.c][..., : C.shape[1]] = V.mT, C.mT
    return x, np.log(np.maximum(B.diagonal(axis1=1, axis2=2), _LEAST_WEIGHT))[None]

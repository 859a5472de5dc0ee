"""From the plain arrays of any network to a checked :class:`.Problem`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .linalg import Array
from .problem import Problem

#: NumPy's codes for the arrays that may stand for each kind of number.
_KINDS = {int: "iu", float: "biuf", complex: "biufc"}


def make_problem(
    channels: ArrayLike,
    node: ArrayLike,
    targets: ArrayLike,
    power_limits: ArrayLike,
    to_radar: ArrayLike,
    *,
    radii: ArrayLike = 0,
    to_radar_radii: ArrayLike = 0,
    beta: ArrayLike = 1,
    residual_radii: ArrayLike = 0,
    from_radar: ArrayLike = 0,
    from_radar_radii: ArrayLike = 0,
    radar_precoder: ArrayLike | None = None,
    rx_antennas: ArrayLike | None = None,
    tx_antennas: ArrayLike | None = None,
    streams: ArrayLike | None = None,
    psi: float = 0,
    upsilon: float = 0,
) -> Problem:
    """A network of links that must each have a rate, beside a radar that must be protected.

    Node t sends xₜ, the sum of Vᵢsᵢ over its links i. The receiver of link i hears

        yᵢ = Σₜ Hᵢₜ(βᵢₜxₜ + cₜ) + WᵢF·s_R + eᵢ + nᵢ,

    where the noise n has unit power, so divide each receiver's channels by its noise amplitude.
    The distortions c and e have ψ and υ times the power that each antenna sends and receives. The
    radar receives the interference Σₜ E‖Gₜ(xₜ + cₜ)‖². Each of H, G and W is an estimate plus an
    unknown error, whose Frobenius norm is at most the channel's radius.

    One number may stand for all the entries of any array but `channels` and `to_radar`.

    Args:
        channels: H (links, nodes, N, M), from each node to each link's receiver.
        node: (links,) the node that sends on each link. Sort the links by node, and give every
            node a link.
        targets: (links,) the least rates, in nats per symbol.
        power_limits: (nodes,)
        to_radar: G (nodes, R, M). Scale it so that its largest entries are near 1.
        radii: (links, nodes) of the errors in H.
        to_radar_radii: (nodes,) of the errors in G.
        beta: β (links, nodes): 0 where the receiver knows the node's signal and cancels it, as a
            full-duplex node does with its own, and otherwise 1.
        residual_radii: (links,) where a receiver cancels the last node's signal, the radius of the
            channel through which some of that signal is left.
        from_radar: W (links, N, R), times the amplitude that each of the radar's antennas sends.
        from_radar_radii: (links,) of the errors in W.
        radar_precoder: F (R, R), or None if the radar is not heard.
        rx_antennas: (links,) if some receivers have fewer than N. Pad their channels with zeros.
        tx_antennas: (nodes,) the same for nodes with fewer than M.
        streams: (links,) the most streams on each link. By default its antennas are the limit.
        psi: ψ, the level of transmit distortion.
        upsilon: υ, the level of receive distortion.

    Raises:
        ValueError: If an array has the wrong shape or an entry that is out of range.
    """
    if np.ndim(channels) != 4 or np.ndim(to_radar) != 3 or not np.size(channels):
        raise ValueError(
            "channels needs the shape (links, nodes, N, M) and to_radar (nodes, R, M), got "
            f"{np.shape(channels)} and {np.shape(to_radar)}."
        )
    (links, nodes, N, M), R = np.shape(channels), np.shape(to_radar)[1]
    sender = _counts("node", node, links, 0, nodes - 1)
    if (order := sender.tolist()) != sorted(order) or len(set(order)) < nodes:
        raise ValueError(f"node must be sorted, and name each of the {nodes} nodes, got {sender}.")
    rx = _counts("rx_antennas", N if rx_antennas is None else rx_antennas, links, 1, N)
    tx = _counts("tx_antennas", M if tx_antennas is None else tx_antennas, nodes, 1, M)
    most_streams = _counts("streams", M if streams is None else streams, links, 1, math.inf)
    cancelled = _reals("beta", beta, links, nodes) == 0
    if not (cancelled | (np.asarray(beta) == 1)).all() or cancelled[np.arange(links), sender].any():
        raise ValueError("beta must be 0 or 1, and 1 for each link's own node.")
    residuals = _reals("residual_radii", residual_radii, links)
    if residuals[~cancelled[:, -1]].any():
        raise ValueError("residual_radii must be 0 for a link that does not cancel the last node.")
    F = None if radar_precoder is None else _array("radar_precoder", radar_precoder, complex, R, R)
    return Problem(
        channels=_array("channels", channels, complex, links, nodes, N, M),
        node=sender,
        targets=_reals("targets", targets, links, positive=True),
        power_limits=_reals("power_limits", power_limits, nodes, positive=True),
        to_radar=_array("to_radar", to_radar, complex, nodes, R, M),
        radii=_reals("radii", radii, links, nodes),
        to_radar_radii=_reals("to_radar_radii", to_radar_radii, nodes),
        beta=1.0 - cancelled,
        residual_radii=residuals,
        from_radar=_array("from_radar", from_radar, complex, links, N, R),
        from_radar_radii=_reals("from_radar_radii", from_radar_radii, links),
        radar_precoder=F,
        rx_antennas=rx,
        tx_antennas=tx,
        streams=np.minimum(most_streams, np.minimum(rx, tx[sender])),
        psi=float(_reals("psi", psi)),
        upsilon=float(_reals("upsilon", upsilon)),
    )


def _array(name: str, value: ArrayLike, kind: type, *shape: int) -> Array:
    """A finite array of this kind and shape, from such an array or from one number."""
    array = np.asarray(value)
    if array.dtype.kind not in _KINDS[kind] or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers of type {kind.__name__}.")
    if array.shape not in (shape, ()):
        raise ValueError(f"{name} has shape {array.shape}, but needs {shape}.")
    return array.astype(kind) if array.shape == shape else np.full(shape, array, kind)


def _reals(name: str, value: ArrayLike, *shape: int, positive: bool = False) -> Array:
    array = _array(name, value, float, *shape)
    if (least := min(array.flat)) < 0 or (positive and not least):
        raise ValueError(f"{name} must be {'above 0' if positive else '0 or more'}, got {least}.")
    return array


def _counts(name: str, value: ArrayLike, size: int, low: int, high: float) -> Array:
    array = _array(name, value, int, size)
    if not all(low <= count <= high for count in array.tolist()):
        raise ValueError(f"{name} must be from {low} to {high}, got {array}.")
    return array

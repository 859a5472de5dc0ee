"""How many streams a model carries. Each one that it can leave out saves time."""

import numpy as np

from ..bounds.floor import water_fill
from ..linalg import Array, identity
from ..problem import Problem
from ..receivers import radar_covariances, whitened_channels

# Bolder values save time, and risk dropping a stream that would have lowered the interference.
_LOW_RATE = 0.01  #: Up to this many nats, a second stream only guards against channel error.
_SMALL_ERROR = 0.2  #: Up to this relative error, the best mode needs no such guard,
_LEAD, _SQUARE_LEAD = 2, 10  #: if it leads the second by these multiples of that and its square.
_LEAST_LEAKAGE = 1e-9  #: A weaker direction to the radar is a null, where that test is unsafe.
_FEW_STREAMS = 8  #: A network with no more streams than this carries them all.
_QUIET = 2  #: A direction to the radar is quiet if its gain is below this many error radii.


def _quietest(problem: Problem, radar: Array | None) -> Array:
    """The least amplitude (links,) of the noise and the radar, in any direction at a receiver."""
    if radar is None:
        return np.ones(len(problem.node))
    padding = np.arange(radar.shape[-1]) >= problem.rx_antennas[:, None]
    loud = identity(radar.shape[-1]) * padding[:, None] * np.abs(radar).sum()
    return np.sqrt(1 + np.maximum(np.linalg.eigvalsh(radar + loud)[:, 0], 0))


def _unknown_noise(problem: Problem) -> Array:
    """The largest amplitude (links,) of the errors of cancellation and of the radar's channel.

    Such an error strikes in one direction, so it pays to spread a link over all that it has.
    """
    amplitude = problem.residual_radii * np.sqrt(problem.power_limits[-1])
    if (signal := problem.radar_signal) is None:
        return amplitude
    return amplitude + problem.from_radar_radii * np.sqrt(signal.values.max())


def _one_stream_is_enough(problem: Problem, H: Array, radii: Array, unknown: Array) -> bool:
    """Whether the rates are low, and each link has a mode that no error brings near its second.

    H is whitened, and its error `radii` and the `unknown` noise are on the same scale.
    """
    G = problem.to_radar_qr[1][problem.node]
    if problem.targets.max() > _LOW_RATE or G.shape[-2] < G.shape[-1]:
        return False
    leakage, strongest = np.linalg.svdvals(G)[:, -1], np.linalg.svdvals(H)[:, 0]
    if not (leakage.min() > _LEAST_LEAKAGE and strongest.min() > 0):
        return False
    gains = np.linalg.svdvals(H @ np.linalg.inv(G))
    error = radii / strongest + problem.to_radar_radii[problem.node] / leakage + unknown
    clear = gains[:, 0] > gains[:, 1] * (1 + _LEAD * error + _SQUARE_LEAD * error**2)
    return bool(clear.all() and error.max() < _SMALL_ERROR)


def _quiet_directions(problem: Problem) -> int:
    """The most directions in which a node reaches the radar mainly through the channel's error.

    They include the null space of its channel. The worst error takes up only the strongest beam
    there, so a link lowers its interference by spreading its power over all of those directions.
    """
    radii = problem.to_radar_radii
    loud = (np.linalg.svdvals(problem.to_radar_qr[1]) >= _QUIET * radii[:, None]).sum(axis=1)
    return int(((problem.tx_antennas - loud) * (radii > 0)).max())


def streams_to_carry(problem: Problem) -> int:
    """One if that is enough, and all if they are few or the receivers' noise is uncertain.

    Otherwise it is one more than water-filling uses, or one for each quiet direction to the radar.
    """
    most = int(problem.streams.max())
    if most == 1:
        return 1
    radar = radar_covariances(problem)
    H, quietest = whitened_channels(problem, radar), _quietest(problem, radar)
    unknown = _unknown_noise(problem) / quietest
    if _one_stream_is_enough(problem, H, problem.radii[problem.own] / quietest, unknown):
        return 1
    if len(problem.node) * most <= _FEW_STREAMS or unknown.max() > _SMALL_ERROR:
        return most
    filled = (water_fill(np.linalg.svdvals(H) ** 2, problem.targets) > 0).sum(axis=1).max()
    return min(most, max(int(filled) + 1, _quiet_directions(problem)))

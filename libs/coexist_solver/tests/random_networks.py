"""Seeded networks, and the rates and interference of transceivers, written out from the model."""

import numpy as np

from coexist_solver import make_problem


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / 2**0.5


def network(seed=0, node=(0, 0, 1, 1), N=2, M=3, R=4, targets=0.5, power_limits=100, **more):
    """By default two cells of two users, who hear the other cell 10 dB below their own."""
    rng, node = np.random.default_rng(seed), np.array(node)
    links, nodes = len(node), node[-1] + 1
    gains = np.where(node[:, None] == np.arange(nodes), 1, 0.1**0.5)[..., None, None]
    channels, to_radar = gains * gaussian(rng, links, nodes, N, M), gaussian(rng, nodes, R, M)
    more.setdefault("from_radar", gaussian(rng, links, N, R))
    return make_problem(channels, node, targets, power_limits, to_radar, **more)


def rough_network(seed=0, R=5, **changes):
    """Every kind of error and distortion. The first link's receiver cancels the last node."""
    F = gaussian(np.random.default_rng(seed + 1), R, R) / R
    every = {"radii": 0.1, "to_radar_radii": 0.2, "from_radar_radii": 0.5, "radar_precoder": F}
    every |= {"beta": [[1, 0], [1, 1], [1, 1]], "residual_radii": [0.3, 0, 0]}
    every |= {"psi": 0.06, "upsilon": 0.12, "node": (0, 1, 1)}
    return network(seed, R=R, **every | changes)


def diagonal(X):
    return np.diag(np.diag(X))


def true_rate(problem, V, link, H, W, residual):
    """A link's rate with its best receiver, for its channels H (nodes, N, M) and W (N, R)."""
    Q, N = problem.covariances(V), len(W)
    incoming = sum(
        h @ (q + problem.psi * diagonal(q)) @ h.conj().T for h, q in zip(H, Q, strict=True)
    )
    cancelled = sum(
        (1 - beta) * h @ q @ h.conj().T for beta, h, q in zip(problem.beta[link], H, Q, strict=True)
    )
    # The receiver's distortion follows the signals that reach it, without their own distortion.
    heard = sum(h @ q @ h.conj().T for h, q in zip(H, Q, strict=True))
    if problem.radar_precoder is not None:
        radar = W @ problem.radar_precoder @ (W @ problem.radar_precoder).conj().T
        incoming, heard = incoming + radar, heard + radar
    total = incoming - cancelled + problem.upsilon * diagonal(heard) + np.eye(N)
    total = total + residual @ Q[-1] @ residual.conj().T
    signal = H[problem.node[link]] @ V[link]
    return np.linalg.slogdet(total)[1] - np.linalg.slogdet(total - signal @ signal.conj().T)[1]


def true_interference(problem, V, G):
    Q = problem.covariances(V)
    return sum(
        np.trace(g @ (q + problem.psi * diagonal(q)) @ g.conj().T).real
        for g, q in zip(G, Q, strict=True)
    )


def on_spheres(rng, centres, radii):
    error = gaussian(rng, *centres.shape)
    return centres + error * (radii / np.linalg.matrix_norm(error))[..., None, None]

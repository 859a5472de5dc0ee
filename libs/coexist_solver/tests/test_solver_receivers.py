"""The best receivers for given precoders."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_networks import gaussian, rough_network

from coexist_solver import Transceivers, best_receivers, certify
from coexist_solver.models.fixed_precoders import ExactReceivers, FactoredReceivers

PROBLEM = rough_network(psi=0.001, upsilon=0.002)
V = gaussian(np.random.default_rng(0), 3, 3, 2)


def hermitian_direction(rng, model):
    direction = gaussian(rng, *model.start.shape)
    direction[:, 2:] += direction[:, 2:].conj().mT
    return direction


@pytest.mark.parametrize(("kind", "tolerance"), [(ExactReceivers, 1e-8), (FactoredReceivers, 3e-3)])
def test_a_model_gives_the_certificates_rates_and_their_gradient(kind, tolerance):
    model, rng = kind(PROBLEM, V), np.random.default_rng(1)
    at, along = model.start + 0.1 * hermitian_direction(rng, model), hermitian_direction(rng, model)
    rates = certify(PROBLEM, model.transceivers(at)).rates
    assert_allclose(-model.evaluate(at, 1e-12)[0], rates, atol=tolerance)
    for smoothing in 1e-9, 0.05:
        ahead, behind = (model.evaluate(at + h * along, smoothing)[0] for h in (1e-4, -1e-4))
        slope = 2 * (model.evaluate(at, smoothing)[1].conj() * along).real.sum(axis=(1, 2))
        assert_allclose((ahead - behind) / 2e-4, slope, rtol=1e-4)


def test_no_nearby_receiver_guarantees_more():
    rng, (_, C, B) = np.random.default_rng(2), best_receivers(PROBLEM, V)
    best = certify(PROBLEM, Transceivers(V, C, B)).rates
    assert best.min() > 0.1
    for size in np.geomspace(1e-4, 0.1, 100):
        moved = (X + size * gaussian(rng, *X.shape) for X in (C, B))
        assert (certify(PROBLEM, Transceivers(V, *moved)).rates < best * (1 + 2e-5)).all()

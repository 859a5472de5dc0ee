"""Which starts count as having met, and what becomes of them."""

import numpy as np

import coexist_nb as cx
from coexist_nb.joint.continuation import STAGES, merits
from coexist_nb.joint.descent import descend
from coexist_nb.joint.search import first_starts, model_of
from coexist_nb.joint.twins import leaders
from coexist_nb.robust.problem import Problem

RADIUS = STAGES[0].radius
#: Two links, each with its first stream on and its second off.
BEAMS = np.array([[[1, 0], [0, 0]], [[0.6, 0.8j], [0, 0]]])


def test_twins_follow_the_best_whatever_their_phases_order_and_overall_power():
    V = np.array([BEAMS, 1j * BEAMS[:, ::-1], 5 * BEAMS])
    assert leaders(V, np.array([3, 1, 2]), RADIUS).tolist() == [1, 1, 1]


def test_one_links_beam_power_or_second_stream_keeps_starts_apart():
    V = np.array([BEAMS] * 4)
    V[1, 0, 0] = 0.8, 0.6
    V[2, 0] *= 4
    V[3, 0, 1] = 0, 0.3
    assert leaders(V, np.arange(4), RADIUS).tolist() == [0, 1, 2, 3]


def test_starts_that_meet_end_as_copies_and_lose_nothing():
    scenario, stage = cx.Scenario(rate_bps=1e8), STAGES[0]
    model = model_of(Problem.build(cx.draw_channels(scenario, 0), scenario))
    starts = first_starts(model, 6)
    merged, apart = (descend(model, starts, s) for s in (stage, stage._replace(radius=0)))
    assert len(np.unique(merged.z, axis=0)) < len(np.unique(apart.z, axis=0)) == len(merged.z)
    np.testing.assert_allclose(merits(model, merged, stage), merits(model, apart, stage), atol=0.01)
    again = descend(model, starts, stage, settled=merged)
    assert set(again.history) <= set(merged.history)


def test_a_start_stops_early_only_if_it_cannot_reach_the_bar():
    scenario, stage = cx.Scenario(rate_bps=4e8), STAGES[0]._replace(radius=0)
    model = model_of(Problem.build(cx.draw_channels(scenario, 0), scenario))
    starts = first_starts(model, 6)
    free = descend(model, starts, stage)
    merit = merits(model, free, stage)
    high, low = (
        descend(model, starts, stage, bar=bar) for bar in (merit.max() + 5, merit.min() - 5)
    )
    assert list(high.history) == list(free.history)
    assert sum(map(len, low.history)) < sum(map(len, free.history))

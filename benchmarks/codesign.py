"""What a co-design gains, and how near it comes to two independent checks.

Run it with ``python -m benchmarks.codesign``. Losses are of mean SNR against a radar alone, and are
computed here by quadrature, not taken from the design.
"""

import argparse
import math
from dataclasses import replace
from typing import Any

import cvxpy
import numpy as np

import coexist_nb as cx
from coexist_nb.cellular import Cell
from coexist_nb.common import Array
from coexist_nb.design.radar_side import EVERY_ANGLE, mean_snr_beside
from coexist_nb.design.scaling import scale
from coexist_nb.radar import Radar, steering_vector
from coexist_solver import RATE_TOLERANCE, minimise_interference
from coexist_solver.codesign.model import CodesignModel
from coexist_solver.codesign.search import FIRST, best_starts, refine
from coexist_solver.codesign.starts import starts_with_notches
from coexist_solver.descent.lagrangian import take
from coexist_solver.descent.loop import descend
from coexist_solver.search.starts import redrawn_beams

cp: Any = cvxpy  # Its type hints leave out most of its functions.
#: The search was tuned on lower seeds.
FIRST_SEED = 3000
_CLOSE = cx.Scenario.close_radar()
KINDS = {
    "defaults, ζ = 0.1": cx.Scenario(radar_to_cell_error=0.1),
    "R = 4, 5 Mbit/s, ζ = 0.1, ε = 0.001": cx.Scenario(
        radar_antennas=4, rate_bps=5e6, radar_to_cell_error=0.1, cancellation_error=1e-3
    ),
    "close radar": _CLOSE,
    "close radar, 20 Mbit/s, ζ = 0.01, ε = 0.0001": _CLOSE.replace(
        rate_bps=2e7, radar_to_cell_error=0.01, cancellation_error=1e-4
    ),
}
Sector = tuple[float, float] | None


def _quadrature(sector_deg: Sector) -> tuple[Array, Array]:
    """Angles, and weights for a mean that is even in their sine."""
    low, high = np.sin(np.radians(sector_deg or (-90, 90)))
    nodes, weights = np.polynomial.legendre.leggauss(80)
    return np.degrees(np.arcsin((low + high + nodes * (high - low)) / 2)), weights / 2


def loss_db(
    design: cx.Design, F: Array, channels: cx.Channels, scenario: cx.Scenario, sector: Sector = None
) -> float:
    """The loss of a radar that sends through F beside this cell. Infinite if it is not feasible."""
    if not (design.feasible and F.any()):
        return math.inf
    angles, weights = _quadrature(sector)
    radar = Radar(scenario, F, Cell.from_design(design, channels, scenario).radar_covariance())
    return 10 * math.log10(Radar(scenario, np.eye(len(F))).snr(0) / (radar.snr(angles) @ weights))


def best_radar(
    design: cx.Design, channels: cx.Channels, scenario: cx.Scenario, sector: Sector = None
) -> Array:
    """The best F for the design's cell, from an SDP with the S-lemma's LMI for each link."""
    R, (angles, weights) = channels.sizes["R"], _quadrature(sector)
    spacing, sign = scenario.element_spacing_wavelengths, scenario.steering_sign
    a, eye = steering_vector(angles, R, spacing, sign=sign), np.eye(R)
    cell = Cell.from_design(design, channels, scenario).radar_covariance()
    hearing = weights * np.vecdot(a, np.linalg.solve(cell / scenario.radar_noise_w + eye, a.T).T)
    M = a.conj().T * hearing.real / hearing.real.sum() @ a

    unheard = cx.worst_case(replace(design, radar_precoder=0 * eye), channels, scenario).rates_bps
    rooms = (unheard - scenario.rate_bps * (1 - RATE_TOLERANCE)) / scenario.bandwidth_hz * np.log(2)
    filters = [*design.uplink_receivers @ design.uplink_weights]
    heard = [channels.radar_to_bs] * len(filters) + [*channels.radar_to_downlink]
    filters += [*design.downlink_receivers @ design.downlink_weights]
    omegas = [
        C @ C.conj().T * (1 + scenario.rx_distortion * np.eye(len(C))) * scenario.radar_power_w / b
        for C, b in zip(filters, rooms, strict=True)
    ]
    # The loud directions span many powers of ten, so FFᴴ = T·Z·Tᴴ with a T that shrinks them.
    loud = [W.conj().T @ omega @ W for W, omega in zip(heard, omegas, strict=True)]
    loudness, axes = np.linalg.eigh(eye + sum(loud))
    T, Z = axes / np.sqrt(loudness), cp.Variable((R, R), hermitian=True)
    X = T @ Z @ T.conj().T
    constraints = [Z >> 0, X << eye]
    for W, omega, D in zip(heard, omegas, loud, strict=True):
        room = 1 - cp.real(cp.trace(T.conj().T @ D @ T @ Z))
        radius = scenario.radar_to_cell_error * np.linalg.norm(W) / np.sqrt(W.size)
        if not radius:
            constraints.append(room >= 0)
            continue
        mu, slope = cp.Variable(), cp.reshape(radius * omega @ W @ X, (W.size, 1), order="F")
        top = mu * np.eye(W.size) - cp.kron(X.T, radius**2 * omega)
        corner = cp.reshape(room - mu, (1, 1), order="F")
        constraints.append(cp.bmat([[top, slope], [slope.H, corner]]) >> 0)
    cp.Problem(cp.Maximize(cp.real(cp.trace(M @ X))), constraints).solve(solver="SCS", eps=1e-6)
    shares, axes = np.linalg.eigh(X.value)
    return np.asarray(axes * np.sqrt(shares.clip(0, 1)))


def multi_start_db(channels: cx.Channels, scenario: cx.Scenario, count: int, kept: int) -> float:
    """The least certified loss from `count` starts with random beams and random notches.

    Each gets a long first stage, and the `kept` best are each taken to the end.
    """
    cell, rng = scale(channels, scenario), np.random.default_rng(1)
    snr = mean_snr_beside(cell, scenario, EVERY_ANGLE)
    model = CodesignModel(snr, int(cell.problem.streams.max()))
    model.budget.extend(1e6)
    V = minimise_interference(cell.problem).transceivers.V
    beams = redrawn_beams(model, V, count, 1, rng)
    notched = rng.random((count, model.n_links)) < 0.5
    state = starts_with_notches(model, V, notched, FIRST.smoothing, beams)
    state = best_starts(descend(model, state, FIRST._replace(steps=18)), kept)
    best = math.inf
    for index in np.arange(state.n_starts)[:, None]:
        end = refine(model, take(state, index))
        if end.certificate.feasible:
            gain = snr.gain(end.transceivers.V, np.asarray(end.problem.radar_precoder)).value
            best = min(best, -10 * math.log10(gain))
    return best


def gains(channels: cx.Channels, scenario: cx.Scenario) -> dict[str, float]:
    """The loss of the co-design, and of the fixed radars that are among its own candidates."""
    fixed = {"no projection": np.eye(scenario.radar_antennas)}
    if len(channels.radar_to_cell) < scenario.radar_antennas:
        fixed["projection"] = cx.null_space_projector(channels.radar_to_cell)
    designs = {
        k: cx.design_transceivers(channels, scenario, radar_precoder=fixed[k]) for k in fixed
    }
    return {
        name: loss_db(design, np.asarray(design.radar_precoder), channels, scenario)
        for name, design in (designs | {"co-design": cx.codesign(channels, scenario)}).items()
    }


def checks(_: cx.Channels, scenario: cx.Scenario, seed: int, count: int) -> dict[str, Any]:
    """How much the co-design loses beyond each check, on fresh channels."""
    channels = cx.draw_channels(scenario, FIRST_SEED + seed)
    design = cx.codesign(channels, scenario)
    if not design.feasible:
        return {"starts": math.nan}
    ours, more = (
        loss_db(each, np.asarray(each.radar_precoder), channels, scenario)
        for each in (design, cx.codesign(channels, scenario, effort=5))
    )
    reference = multi_start_db(channels, scenario, count, kept=6)
    sdp = loss_db(design, best_radar(design, channels, scenario), channels, scenario)
    return {"starts": ours - reference, "starts, effort 5": more - reference, "SDP": ours - sdp}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100, help="for the gains")
    parser.add_argument("--fresh", type=int, default=30, help="draws for the checks")
    parser.add_argument("--starts", type=int, default=64, help="of the reference")
    arguments = parser.parse_args()

    print("| kind | scheme | feasible | median loss (dB) | worst (dB) | median gain (dB) |")
    print("|---|---|--:|--:|--:|--:|")
    for kind, scenario in KINDS.items():
        table = cx.sweep(scenario, draws=arguments.draws, measure=gains, progress=False)
        for scheme in ("projection", "no projection", "co-design"):
            if scheme in table and len(losses := table[scheme][np.isfinite(table[scheme])]):
                gain = (losses - table["co-design"][losses.index]).agg(["median", "min"])
                numbers = f"{losses.median():.2f} | {losses.max():.2f} | {gain['median']:z.2f}"
                print(f"| {kind} | {scheme} | {len(losses)} | {numbers} |", flush=True)
                if gain["min"] < -1e-6:
                    print(f"The co-design is worse than this on some draw, by {-gain['min']} dB.")

    print("\n| check | feasible | within 0.05 dB | within 0.2 dB | worst excess (dB) |")
    print("|---|--:|--:|--:|--:|")
    options = {"measure": checks, "progress": False, "count": arguments.starts}
    table = cx.sweep(_CLOSE, draws=arguments.fresh, **options)
    for check in ("starts", "starts, effort 5", "SDP"):
        excess = table[check].dropna()
        near = f"{(excess < 0.05).sum()} | {(excess < 0.2).sum()} | {excess.max():.3f}"
        print(f"| {check} | {len(excess)} | {near} |", flush=True)


if __name__ == "__main__":
    main()

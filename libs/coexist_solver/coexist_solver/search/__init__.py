"""The joint method: precoders, receivers and weights all move at once.

It optimises the certificate of chapter 6 directly, as chapter 11 explains. Over all V, C and B,

    minimise    log I(V)                            the worst-case interference at the radar
    subject to  log(targetᵢ / rateᵢ(V, C, B)) ≤ 0   the guaranteed rate of each link i
                log(powerₜ(V) / limitₜ) ≤ 0         the power of each node t

In logarithms the problem looks the same at every gain and power. Read the files in this order:

    model         I and the rates [1]. Each is a sum of trust-region subproblems [2].
    lagrangian    Multipliers and penalties make one function of them [3, chapter 17].
    step, newton  Damped Newton steps lower it, and update the multipliers. `descent` repeats them.
    continuation  Stage by stage the smoothing falls, the penalty rises and poor starts drop out.
    search        The problem is not convex, so it starts again unless the floor is near.

A large problem has no room for a Hessian. For it, `factored` and `terms` take the place of `model`,
and `secants` that of `newton`. `layout` is what the two models share, and `allowance` caps work.

The rest can wait:

    derivatives, disturbances, hermitian   the Hessian [4], with the radar and the residual
    chart                                  the coordinates of a step
    starts, streams, earlier               where a search begins, also from a given design
    restarts, further, twins, ranking      more starts at an effort of 1 and above, and the choice
    detection                              the radar's SNR, by a sequence of these problems
    limits                                 the largest sizes

There are S links and T sending nodes. A link has d streams, M antennas to send and N to receive.
Arrays have a leading axis for the starting points, which all advance together. The tuning constants
are empirical and head each file. After changing one, run ``python -m benchmarks.quality``.

[1] Shi, Razaviyayn, Luo and He, "An iteratively weighted MMSE approach to distributed sum-utility
    maximization for a MIMO interfering broadcast channel", IEEE Trans. Signal Process. 59(9), 2011.
[2] Moré and Sorensen, "Computing a trust region step", SIAM J. Sci. Stat. Comput. 4(3), 1983.
[3] Nocedal and Wright, Numerical Optimization, 2nd edition, Springer, 2006.
[4] Danskin, "The theory of max-min, with applications", SIAM J. Appl. Math. 14(4), 1966.
"""

from .detection import maximise_snr
from .limits import check_size
from .search import solve

__all__ = ["check_size", "maximise_snr", "solve"]

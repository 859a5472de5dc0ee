"""The search for the best of many local minima. Over all V, C and B, the problem is

    minimise    log Γ(V)                            the worst-case interference at the radar
    subject to  log(targetᵢ / rateᵢ(V, C, B)) ≤ 0   the guaranteed rate of each link i
                log(powerₜ(V) / limitₜ) ≤ 0         the power of each node t

In logarithms it looks the same at every gain and power. Read the files in this order:

    least_interference   The public function, which chooses the model and certifies the result.
    phases               Which starts are tried, and when the search stops.
    starts, wmmse        From beams to a starting point.
    continuation         Stage by stage the smoothing falls, the penalty rises and poor starts go.
    restarts             Random starts, for when the floor does not prove the first ones good.

The rest can wait:

    streams              How many streams the model carries.
    extra_effort         More starts, for an effort above 1.
    warm_start           Starts from an earlier design.
    detection            The radar's guaranteed SNR, by a sequence of these problems.
    best_receivers       The convex problem that is left when the precoders are given.

Effort is counted, never timed, and the random numbers have fixed seeds, so the same inputs give the
same design. The tuning constants are empirical, and head each file.
"""

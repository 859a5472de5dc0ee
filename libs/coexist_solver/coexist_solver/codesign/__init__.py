"""The co-design: the radar's precoder F and the links' transceivers, designed together.

    maximise    the radar's SNR, averaged over a sector
    subject to  the certificate of every rate, the power limits, and FFᴴ ⪯ I

It takes the same steps as `search`, with more unknowns and another objective. Read in this order:

    candidates  The public function: the best of the search's result and three fixed radars.
    search      Each link either gets a notch or overpowers the radar, and `starts` try both.
    notches     F, as one notch for each stream of the links.
    mean_snr    The objective, in closed form.
    model       Both, in the form that quasi-Newton steps take.
"""

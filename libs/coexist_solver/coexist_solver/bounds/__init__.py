"""What can be proved without a search: worst cases of a design, and a floor under every design.

balls          The largest value of a convex quadratic on a ball of channels.
kronecker      The same for large arrays, when the quadratic is one Kronecker product.
certificate    The guaranteed rates and the worst-case interference of given transceivers.
radar_snr      The SNR that the radar is guaranteed.
floor          The least interference of any design, from water-filling on `single_links`.
"""

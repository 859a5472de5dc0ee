"""The certificate as smooth functions of the unknowns, with the derivatives that a step needs.

base         What the models share: the unknowns, and the order of the functions.
exact        For small problems: one trust-region subproblem for each channel.
hessian      Its first and second derivatives. `extra_terms` adds the radar and the residual.
factored     For large problems: a safe bound that has gradients only, built from `terms`.
budget       The work that a search may do on a model.

`fixed_precoders` has the rates of `exact` and `factored` as functions of the receivers alone.
"""

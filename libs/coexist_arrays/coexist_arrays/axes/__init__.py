"""Which stored axis is which, judged by the shapes of several arrays together.

Suppose that `frames` should be P × H × W and `mask` H × W. Stored as (40, 50, 3) and (40, 50), they
agree only if `frames` is ``H W P``. Such a choice of a letter for every axis is a *match*.

`cells` makes one array of each variable, and `letters` labels its axes under one order. `layouts`
lists the orders to try, and `matching` finds those on which all the arrays agree. `any_order` tries
every order, if the sizes are known. `diagnosis` explains why several matches fit, or none.
"""

from .any_order import as_consistent, with_sizes, with_stack_axis
from .cells import Stored, stacked
from .diagnosis import Alternative, alternatives, misfit
from .matching import Match, Matcher
from .schema import PARTS, SETS, Schema

__all__ = [
    "PARTS",
    "SETS",
    "Alternative",
    "Match",
    "Matcher",
    "Schema",
    "Stored",
    "alternatives",
    "as_consistent",
    "misfit",
    "stacked",
    "with_sizes",
    "with_stack_axis",
]

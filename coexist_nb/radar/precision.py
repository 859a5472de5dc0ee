"""Which rows of a matrix were rounded to single precision, told from their values alone."""

import math
from fractions import Fraction

import numpy as np

from ..common import Array

_SINGLE_BITS = 24
#: Rounding leaves more significant bits than this in 63 numbers of 64. Shorter ones may be exact.
_SHORT_BITS = 18
#: How far a few products in double precision can move the ratio of two mantissas.
_RATIO_ERROR = 2.0**-49
#: Fewer distinct mantissas than this could have a common factor by chance.
_LEAST_WITNESSES = 4


def rounded_rows(W: Array) -> Array:
    """(rows,) True where a row of the complex W is in single precision, or a real multiple of that.

    Small integers and short binary fractions fit single precision without any rounding. So no row
    counts unless most of the numbers in those that fit are long.
    """
    found = [_mantissas(np.abs(row[row != 0])) for row in W.view(float)]
    mantissas = np.unique(np.concatenate([np.zeros(0, np.int64), *found]))
    mostly_long = 2 * np.sum(mantissas >= 2**_SHORT_BITS) > len(mantissas)
    return np.array([mostly_long and len(each) > 0 for each in found], bool)


def _mantissas(sizes: Array) -> Array:
    """Odd whole numbers that single precision holds, or none if there are no such numbers.

    Times powers of two and one common factor, they give the positive `sizes`.
    """
    whole = np.ldexp(np.frexp(sizes)[0], _SINGLE_BITS)
    if not (whole % 1).any():
        return _distinct_odd_parts(whole)
    # Far smaller parts are what double precision leaves of a zero, such as cos(π/2).
    whole = whole[np.ldexp(sizes, _SINGLE_BITS) > sizes.max()]
    ratios = whole / whole.min()
    mantissas = _distinct_odd_parts(ratios * _common_denominator(ratios))
    return mantissas if len(mantissas) >= _LEAST_WITNESSES else mantissas[:0]


def _common_denominator(ratios: Array) -> int:
    """The least number of up to 24 bits that makes all the `ratios` whole, or else 0."""
    common = 1
    while (broken := np.abs(ratios - np.rint(ratios * common) / common) > _RATIO_ERROR).any():
        nearest = Fraction(ratios[broken.argmax()]).limit_denominator(2**_SINGLE_BITS)
        before, common = common, math.lcm(common, nearest.denominator)
        if not before < common < 2**_SINGLE_BITS:
            return 0
    return common


def _distinct_odd_parts(numbers: Array) -> Array:
    whole = np.rint(numbers[numbers > 0]).astype(np.int64)
    return np.unique(whole // (whole & -whole))

"""What a fit costs."""

from liets.jit.costs import Cost

FIT_COST = Cost(1500, 4, 0)

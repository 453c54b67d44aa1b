"""What reading a scan costs."""

from liets.jit.costs import Cost

IMPORT_COST = Cost(500, 1, 100)

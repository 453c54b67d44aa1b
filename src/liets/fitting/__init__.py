"""Fit recipes: to a scan's geometry, to its flow, or to the numbers of a core report."""

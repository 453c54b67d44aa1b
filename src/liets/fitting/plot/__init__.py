"""Draw the results of a fit: a twin beside its scan, and the members of a family."""

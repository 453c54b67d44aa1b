"""A study: its config, the samples that follow from it, and the tables of their results."""

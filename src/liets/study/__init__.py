"""A study: its config, the samples that follow from the config, and the tables of their results."""

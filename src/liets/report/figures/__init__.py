"""The figures of a study's report, drawn from the study's tables and its samples' stored results."""

"""Measuring images: connectivity, watershed regions, sizes and descriptors."""

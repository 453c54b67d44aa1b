"""Plots of pore and grain sizes, and of the descriptors of the pore space."""

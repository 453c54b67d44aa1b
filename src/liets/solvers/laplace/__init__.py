"""Conduction through phases whose conductivities may differ by many decades."""

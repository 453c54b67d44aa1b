"""Figures of capillary pressure and relative permeability. The modules here only draw, and compute no result."""

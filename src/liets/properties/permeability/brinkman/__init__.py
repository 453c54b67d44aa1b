"""Stokes-Brinkman flow through open pores and unresolved porous phases together. `solver` has the equations."""

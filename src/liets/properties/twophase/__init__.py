"""Two fluids in the pores: capillary pressure and relative permeability."""

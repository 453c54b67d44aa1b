"""Nuclear magnetic relaxation of the fluid in the pores."""

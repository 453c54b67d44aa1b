"""Flow through open pores and porous phases together."""

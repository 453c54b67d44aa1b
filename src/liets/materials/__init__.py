"""The material properties of each phase of a rock, the fluids in its pores, and bounds on a mixture's properties."""

"""What each phase of a rock is made of, and the fluids in its pores."""

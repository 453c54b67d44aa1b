"""Time the growth engines on this machine, and redraw Figures 2 and 3 of Wang and Al Kobaisi from the timings."""

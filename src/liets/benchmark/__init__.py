"""Time the engines, and redraw the paper's Figs. 2 and 3."""

"""The colours of a rock, in figures and in three dimensions."""

PORE, GRAIN, WATER = "#17324d", "#e3cfa4", "#5aa9e6"
PHASE_COLOURS = (PORE, GRAIN, "#c1502e", "#5b9a6f", "#8a6bb1", "#e69f00")
SOLID_COLOURS = len(PHASE_COLOURS) - 1  # after so many, they repeat

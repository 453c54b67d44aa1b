"""The colours of a rock, in figures and in the 3D view."""

PORE = "#17324d"
GRAIN = "#e3cfa4"
WATER = "#5aa9e6"
PHASE_COLOURS = (PORE, GRAIN, "#c1502e", "#5b9a6f", "#8a6bb1", "#e69f00")
SOLID_COLOURS = len(PHASE_COLOURS) - 1  # with more solid phases than this, the colours repeat

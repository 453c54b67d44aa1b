"""Two fluids at any wettability, on a pore network (Valvatne and Blunt 2004, Water Resour. Res. 40, W07406)."""

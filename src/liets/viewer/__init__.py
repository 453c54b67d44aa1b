"""An interactive 3D view of a rock, drawn in a web browser by the K3D library."""

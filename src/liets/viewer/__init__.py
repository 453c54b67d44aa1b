"""An interactive 3D view of a rock, which K3D draws in a browser."""

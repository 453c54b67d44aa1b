"""Images of rock: the `Volume` type, the file formats, the import of scans, and surface meshes.

`volume` holds the segmented image that every measurement takes. `formats` reads and writes image files. `scans` turns
a file into a `Volume` by cropping, segmenting and checking it. `meshes` writes the pore surface as STL or PLY.
"""

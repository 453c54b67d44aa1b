"""From a scanner's voxels to a rock: finding the plug, splitting grey values, and checking that the result is sane."""

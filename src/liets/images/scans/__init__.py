"""From a file to a rock: open, crop, segment, check. `loading.import_scan` takes those steps in order."""

"""Read and write the files that liets stores, other than images.

`files` writes atomically and marks each file with its format. `results` holds measurements and arrays, and `failures`
the records of results that could not be computed. `stored_codes` and `old_warnings` keep the codes of stored warnings.
`text` and `tables` read users' text, YAML, CSV and xlsx files.
"""

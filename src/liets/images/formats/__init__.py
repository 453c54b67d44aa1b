"""Readers and writers of image files, with a module for each format.

`kinds` lists the formats and recognizes them by name, and `readers` imports the module of a format when it is needed.
`scan` holds the `Scan` that every reader returns, and the helpers that readers share. `saving` writes a rock.
"""

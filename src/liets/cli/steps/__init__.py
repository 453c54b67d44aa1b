"""The workflow's own steps that bear on results. Each is a module, because fingerprints follow a module's imports."""

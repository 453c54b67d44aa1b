"""Run a module of this copy of liets under any Python interpreter: `python -P launch.py MODULE ARGUMENT...`.

The package is loaded from this file's folder. The parent folder stays off `sys.path`, since it may be a site-packages
that was built for another Python.
"""

import importlib.util
import runpy
import sys
from pathlib import Path

# This is outside the guard below because a worker that multiprocessing spawns must load the package too.
if "liets" not in sys.modules:
    _spec = importlib.util.spec_from_file_location("liets", Path(__file__).with_name("__init__.py"))
    assert _spec is not None and _spec.loader is not None
    sys.modules["liets"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["liets"])

if __name__ == "__main__":
    runpy.run_module(sys.argv.pop(1), run_name="__main__")

"""Run a module of this very package in any Python: `python -P launch.py MODULE ARGUMENT...`.

The folder around the package stays off the path, since it may be a site-packages that was built for another Python.
"""

import importlib.util
import runpy
import sys
from pathlib import Path

# A spawned worker runs this part too.
if "liets" not in sys.modules:
    _spec = importlib.util.spec_from_file_location("liets", Path(__file__).with_name("__init__.py"))
    assert _spec is not None and _spec.loader is not None
    sys.modules["liets"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["liets"])

if __name__ == "__main__":
    runpy.run_module(sys.argv.pop(1), run_name="__main__")

"""Engines: each takes one growth step of one phase. `base.py` says what they must offer."""

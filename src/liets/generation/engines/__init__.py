"""The growth engines, each of which advances one solid phase by one step at a time. base.py defines the interface."""

"""Pore networks: extraction, and flow through them."""

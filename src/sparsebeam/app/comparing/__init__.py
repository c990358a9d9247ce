"""Designs side by side, and sweeps."""

"""Searching on from a design that the user already has."""

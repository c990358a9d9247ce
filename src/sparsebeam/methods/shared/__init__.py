"""Searches for one layout that serves several patterns."""

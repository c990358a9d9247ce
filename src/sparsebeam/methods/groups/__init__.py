"""Searches on a given array whose elements are fed in groups, or of which only some are changed."""

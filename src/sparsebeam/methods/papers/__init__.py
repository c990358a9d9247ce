"""The published algorithms, as their papers give them. Each is followed by a repair, so that it complies."""

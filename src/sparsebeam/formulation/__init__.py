"""A specification as every search sees it: unknowns, requirements and the board. It holds no policy."""

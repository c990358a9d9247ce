"""The board on screen, and what the mouse does to its outline, zones and elements."""

"""`auto` for a transmit and a receive array."""

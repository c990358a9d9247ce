"""What the page builds its form from: the keys, and which of them matter to the specification on screen."""

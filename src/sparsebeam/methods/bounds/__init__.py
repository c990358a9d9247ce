"""What no design can do better than."""

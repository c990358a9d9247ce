"""The picture of a design in the state that the user has stepped to."""

"""How a search's free numbers become positions and weights, and how slopes come back to them."""

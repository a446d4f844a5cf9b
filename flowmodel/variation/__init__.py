"""How flows vary about their means, and what readings tell of them."""

"""What a shop, a schedule and a result are, and the state of a search. It needs no Numba."""

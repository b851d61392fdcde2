"""What a node learns from the chain bound, from its cuts and from the subset tables."""

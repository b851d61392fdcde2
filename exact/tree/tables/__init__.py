"""The subset tables, and what a node learns from them and from the chain bound."""

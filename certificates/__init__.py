"""Evidence for a value and a bound, and the checker that trusts nothing else of flowshop."""

"""The `auto` method: which parts run on which shop, and how they share the time."""

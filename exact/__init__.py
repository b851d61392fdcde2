"""Lower bounds, polynomial cases and branch and bound."""

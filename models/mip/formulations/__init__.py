"""The Pyomo models. Importing any of them loads Pyomo."""

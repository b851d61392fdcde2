"""Constructive rules and metaheuristics."""

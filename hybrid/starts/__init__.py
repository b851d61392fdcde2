"""The solution that a method starts from."""

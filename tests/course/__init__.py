"""The editions for a class, and their marking."""

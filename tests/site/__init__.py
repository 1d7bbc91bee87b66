"""The built site, its figures and its PDF."""

"""The environment, the locks, the workflows, and the tests' own rules."""

"""A folder for each thing under test. What they share is in `fixtures` and `releases`."""

"""Many games: points, their identity, the store and the executors."""

"""The games at N = ∞. Nothing here imports the simulation."""

"""Finite N: strategy draws, the plain simulator, the compiled kernels, the ground state."""

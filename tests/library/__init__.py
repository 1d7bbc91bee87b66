"""The library, in folders like its own."""

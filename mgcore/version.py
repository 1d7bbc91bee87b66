"""The library's version, recorded with every stored result."""

VERSION = "0.2.0"

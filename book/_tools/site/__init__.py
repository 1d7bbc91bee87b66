"""The site: Sphinx extensions, which `extension` sets up."""

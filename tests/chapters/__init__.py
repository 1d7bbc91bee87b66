"""The book's text, notebooks and stored runs."""

"""The book's long runs. `mgcore.stored` reads them, and `remake.py` makes them."""

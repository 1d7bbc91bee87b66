"""The long runs behind the book. `mgcore.stored` reads them, and `remake.py` makes them."""

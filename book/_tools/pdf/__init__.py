"""The book on paper: the site as one page, printed by Chromium."""

"""The book's general claims: each test quotes its sentences, and checks them over their range."""

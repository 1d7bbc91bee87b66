"""What is written into the chapters themselves: their first cell and their outputs."""

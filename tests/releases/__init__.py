"""Files that releases wrote, and the code that made them. Never write those files again."""

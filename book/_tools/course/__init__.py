"""The course: the notebooks' editions, and the kit with the scripts that mark them."""

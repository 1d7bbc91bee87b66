"""The figures' web form: pictures for each position of the sliders, and their files."""

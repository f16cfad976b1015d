"""Guesses at how to read a file. They are offered to the user, and never assumed."""

"""Lists with a value or a label for each user or antenna, typed or in a file."""

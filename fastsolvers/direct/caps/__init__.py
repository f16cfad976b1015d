"""The direct search under caps. `search.py` steers it, and `ascent.py` is its kernel."""

"""Describing a study: its settings, its files, and the jobs that follow from them."""

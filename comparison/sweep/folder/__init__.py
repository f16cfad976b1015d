"""Keeping a run folder: its manifest, its rows, its one writer and its reader."""

"""One run: its record, its folder and its life."""

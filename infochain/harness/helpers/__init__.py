"""Processes that draw and log while the command computes."""

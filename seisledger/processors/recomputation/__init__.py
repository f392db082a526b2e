"""Computes recorded results again, with the very functions that made them."""

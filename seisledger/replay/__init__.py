"""Feeding a store's recorded inputs to a new store, as they came or under another configuration."""

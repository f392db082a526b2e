"""How results came about, what depended on what, and what changed."""

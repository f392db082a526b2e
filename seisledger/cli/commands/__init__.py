"""The commands. Each module lists its own in `COMMANDS`, and leaves slow imports until one runs."""

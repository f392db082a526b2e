"""Further read models, one module for each subject. Each lists its own in `MODELS`."""

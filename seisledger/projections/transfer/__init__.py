"""Moving a store: backups, and its log as JSON Lines."""

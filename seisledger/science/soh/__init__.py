"""Station state of health, by the rules of GMS (release PI16, soh-control)."""

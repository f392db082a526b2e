"""Studies of how well the network, its processing and its review perform."""

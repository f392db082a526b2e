"""Events in QuakeML 1.2 and in SeisComP XML, which arranges nearly the same elements differently."""

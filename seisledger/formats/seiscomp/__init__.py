"""SeisComP XML, whose events share their elements with QuakeML's in `event_xml`."""

"""What server and client have in common: scenes, the wire format and the GL renderers."""

"""Tables by name or path, and their cache."""

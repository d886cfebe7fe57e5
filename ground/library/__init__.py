"""Tables by name or path, their cache, and the choice of a baseline's burns."""

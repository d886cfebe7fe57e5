"""Tables for the C core: cut to size, flattened into an image, and written out with its sources."""

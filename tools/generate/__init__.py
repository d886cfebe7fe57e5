"""The parts of the C core that are made from the Python, so that what the two share has one source."""

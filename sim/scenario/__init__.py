"""What a flight is to be: the scenario's keys, and its files."""

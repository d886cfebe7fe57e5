"""What the optimal law does with its polynomial: for a minimum burn, and past its reach."""

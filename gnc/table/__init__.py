"""The table: its bytes, their validation, evaluation, and locating a state in it."""

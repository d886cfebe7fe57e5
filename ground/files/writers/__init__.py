"""Writers of CSV and OEM, and the rule that no result is replaced unasked."""

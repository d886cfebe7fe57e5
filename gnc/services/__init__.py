"""The flight application around guidance: commands, settings, table staging and the store."""

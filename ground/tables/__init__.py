"""From a family's maps to a table: compression, verification and assembly."""

"""From maps to tables: compression, verification, gains, building and the cache."""

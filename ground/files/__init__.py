"""What users bring and take: orbit catalogs, JPL Horizons tables and CCSDS OEM."""

"""Printed pictures of families, and their style."""

"""Readers and writers of users' formats."""

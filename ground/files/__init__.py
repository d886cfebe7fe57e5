"""Readers and writers of users' formats. `forms` chooses the reader, and every reader gives a `StateFile`."""

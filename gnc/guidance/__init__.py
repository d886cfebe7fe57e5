"""The guidance step: its guards, modes, timetable, reference and laws. It has no I/O and no clock."""

"""The page of a flight, or of a timing run: its verdicts, and a chart for each of its figures."""

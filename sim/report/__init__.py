"""Self-contained HTML pages, in one design, for a flight, a timing run, a campaign and the paper's claims."""

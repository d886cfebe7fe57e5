"""Self-contained HTML pages, in one design, for a flight, a timing run, a campaign, a budget and the paper's claims."""

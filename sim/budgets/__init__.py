"""Budgets: the closed loop made linear about its reference, which answers in a moment what a campaign measures."""

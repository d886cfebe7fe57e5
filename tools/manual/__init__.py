"""The manual's reference pages, made from the code."""

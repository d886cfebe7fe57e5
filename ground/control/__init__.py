"""What is made from the maps between nodes: the optimal law's gains, and the filter's dynamics."""

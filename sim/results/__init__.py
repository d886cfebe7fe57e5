"""What flights and campaigns leave: records, measures, statistics, logs and files."""

"""What `auditor show` prints: relative types and monitors, written or drawn."""

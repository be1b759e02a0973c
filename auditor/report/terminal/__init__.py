"""What `auditor audit` and `auditor explain` print as text."""

"""Global types to relative types and monitors."""

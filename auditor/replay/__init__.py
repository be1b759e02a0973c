"""The network LTS, and what replaying a session through it shows."""

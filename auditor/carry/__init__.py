"""Sessions that go on from one run to the next."""

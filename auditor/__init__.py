"""Check recorded logs against a multiparty protocol."""

"""Logs of made-up sessions. They come from the global type, never from the monitors that will judge them."""

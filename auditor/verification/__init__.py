"""Satisfaction: whether a finite model of a blackbox plays its role correctly in every run."""

"""Fit parameters to recordings."""

"""The report's template, style and scripts. It is a package so that they get installed."""

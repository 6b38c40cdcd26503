"""One module for each format that is neither a bag nor a table, and how each is recognised."""

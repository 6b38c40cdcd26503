"""Score corrected tracks against a truth, and show what the filter did."""

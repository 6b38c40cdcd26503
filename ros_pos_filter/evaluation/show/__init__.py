"""Show scores and advice as tables, JSON, a picture or a page."""

"""Tables as people, spreadsheets and phone apps save them."""

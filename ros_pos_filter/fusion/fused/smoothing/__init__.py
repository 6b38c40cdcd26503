"""The smoother: Rauch-Tung-Striebel over the winning history, then a robust pose graph."""

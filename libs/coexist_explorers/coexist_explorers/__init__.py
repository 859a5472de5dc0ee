"""Figures and controls for a notebook, a book's build and a web page."""

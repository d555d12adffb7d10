"""A module for each page of the console, and one for its forms."""

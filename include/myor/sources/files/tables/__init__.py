"""From a grid of cells to rows under a header."""

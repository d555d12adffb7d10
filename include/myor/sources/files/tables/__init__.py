"""From a file in any format to rows under a header."""

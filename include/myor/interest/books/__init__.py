"""From a book's rows to its text of output, through whichever engine suits each row."""

"""The file formats, each read into grids of cells."""

"""What consumers ask. All of it reads only the schema `published`, so the role myor_reader is enough."""

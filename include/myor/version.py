"""The release. It is read from here, because the metadata of an editable install outlives an upgrade."""

VERSION = "0.2.0"

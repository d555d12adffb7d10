"""The routes, by subject. A docstring here is the text of the OpenAPI document."""

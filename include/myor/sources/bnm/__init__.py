"""BNM's two services: the Open API and the financial markets portal."""

"""The pages that everyone may see. They read only `published`, and both `myor serve` and the console show them."""

"""Which columns name places, how those places nest, and how many people live in them."""

"""A result, set out for people. The page shows the same text that the downloaded report holds."""

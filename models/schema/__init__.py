"""Request and result types, one module per subject."""

"""What `epikal submit` is made of. It knows the service only over HTTP."""

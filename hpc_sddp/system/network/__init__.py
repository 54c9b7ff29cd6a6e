"""Where power is consumed and how it gets there."""

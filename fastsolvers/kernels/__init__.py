"""What compiled code is written with: the decorators, its arrays and its vector type."""

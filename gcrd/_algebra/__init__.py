"""What people compute with a divisor. Each function is written once, for the right side."""

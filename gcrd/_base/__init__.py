"""What every folder needs: errors, type aliases, optional imports and the memory limit."""

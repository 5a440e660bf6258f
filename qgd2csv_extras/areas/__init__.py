"""--what areas: reading the user's targets, integrating traces between their limits, and drawing that."""

"""Plans: construction by insertion, simulated annealing, and large neighbourhood search."""

"""DISPLIB, SINTEF's train-dispatching benchmark (displib.github.io), solved by the product's own engine."""

"""The node that carries out a plan."""

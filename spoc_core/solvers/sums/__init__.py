"""The most weight whose summed exposure passes a threshold: quantise, search, bound, branch on regions."""

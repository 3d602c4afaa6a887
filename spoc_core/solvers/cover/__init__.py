"""Weighted maximum coverage on bitsets: reduce, search, bound, fix, branch."""

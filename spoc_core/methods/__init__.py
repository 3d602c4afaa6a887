"""Chooses among the candidates, by our method or by one of the paper's."""

from spoc_core.methods.answer import Answer, solve

__all__ = ["Answer", "solve"]

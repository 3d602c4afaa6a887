"""Scenes and independent calculations that several tests share."""

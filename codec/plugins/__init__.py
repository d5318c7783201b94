"""Teaches other libraries pdec's files."""

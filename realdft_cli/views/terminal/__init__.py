"""Showing a table or a drawing as characters."""

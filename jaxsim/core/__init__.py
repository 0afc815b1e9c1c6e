"""Machinery that every model shares. It knows no disease."""

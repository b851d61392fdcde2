"""Bounds that one formula or one sorting gives."""

"""Robust transceiver design for any network of links."""

"""Transceiver design: one problem, three methods, and a certificate that judges them all."""

"""The explorers' Sphinx extension. Under this name, its pages carry the model and the solver."""

from coexist_explorers.sphinx_extension import setup

__all__ = ["setup"]

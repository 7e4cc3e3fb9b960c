"""Geopotential models: the embedded EGM96, those known by name, ICGEM files, bare tables and GeographicLib files."""

from geoidcore.io.models.loading import load_model, model_files

__all__ = ["load_model", "model_files"]

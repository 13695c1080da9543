"""The public home of ``smrr``, which weighs samples and so is no plugin."""

from .postprocessors.fmrr import FMRR, smrr

__all__ = ["FMRR", "smrr"]

"""Regional moment tensors."""

from seisledger.science.tensor.regional import RegionalTensors

__all__ = ["RegionalTensors"]

"""The products. Each is frozen data that states its cash flows, and knows no market, model or derivative."""

from typing import TypeAlias

from model_state.products.cap_floor import CapFloor
from model_state.products.equity import EquityForward, EquityOption
from model_state.products.fx_forward import FxForward
from model_state.products.fx_option import FxOption
from model_state.products.swap import Swap
from model_state.products.swaption import Swaption
from model_state.products.xccy_swap import XccySwap

__all__ = [
    "CapFloor",
    "EquityForward",
    "EquityOption",
    "FxForward",
    "FxOption",
    "Product",
    "Swap",
    "Swaption",
    "XccySwap",
]

Product: TypeAlias = Swap | XccySwap | FxForward | Swaption | CapFloor | FxOption | EquityForward | EquityOption

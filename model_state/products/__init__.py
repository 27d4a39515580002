"""The products. Each is frozen data that states its cash flows, and knows no market, model or derivative."""

from typing import TypeAlias

from model_state.products.fx_forward import FxForward
from model_state.products.swap import Swap
from model_state.products.xccy_swap import XccySwap

Product: TypeAlias = Swap | XccySwap | FxForward

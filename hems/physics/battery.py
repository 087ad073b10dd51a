"""Battery losses (Koskela)."""

CELL_V = 3.3
CELL_AH = 2.5
CELL_OHM = 0.026
CONVERTER_EFFICIENCY = 0.98 * 0.99


def efficiency_at(c_rate: float) -> float:
    """One way: the converter's, times what the cells' resistance leaves."""
    current_a = abs(c_rate) * CELL_AH
    return CONVERTER_EFFICIENCY * (CELL_V - current_a * CELL_OHM) / CELL_V


def stored_w(ac_w: float, efficiency: float) -> float:
    """The rate at which the stored energy changes."""
    return ac_w * efficiency if ac_w > 0 else ac_w / efficiency

"""The slots of a day whose price triggers demand response (D'Ettorre)."""

import numpy as np

from hems.model.series import Floats, runs_of


def dear_spans(prices: Floats, most_slots: int) -> list[tuple[int, int]]:
    """Each one's first slot and length, the dearest first. A longer spell is cut to its dearest part."""
    mean, highest = float(prices.mean()), float(prices.max())
    spread = min(float(prices.std()) / max(abs(mean), 1e-9), 1.0)
    dear = prices > highest - spread * (highest - mean) + 1e-9
    spans = []
    for first, end in runs_of(dear).tolist():
        length = min(end - first, most_slots)
        means = np.convolve(prices[first:end], np.ones(length) / length, "valid").round(9)
        spans.append((-means.max(), first + int(means.argmax()), length))
    return [(first, length) for _, first, length in sorted(spans)]

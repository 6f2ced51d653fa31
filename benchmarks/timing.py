"""Timing two programs side by side."""

import time
from collections.abc import Callable


def seconds_per_call(function: Callable[[], object], budget: float = 1.5) -> float:
    """The best of five batches, after one call that compiles and fills caches."""
    function()
    batches = []
    for _ in range(5):
        calls, start = 0, time.perf_counter()
        while not calls or time.perf_counter() - start < budget / 5:
            function()
            calls += 1
        batches.append((time.perf_counter() - start) / calls)
    return min(batches)


def compare(work: str, ours: float, peer: str, theirs: float, target: float) -> None:
    """Print two times in s, their ratio, and the least ratio that is wanted."""
    print(f"{work}: {1e3 * ours:.4g} ms; {peer} {1e3 * theirs:.4g} ms; {theirs / ours:.1f}× (target {target:g}×)")

"""How long ``lithoscope --help`` takes, beside a Python that does nothing."""

import subprocess
import sys

from timing import seconds_per_call

TARGET = 0.3


def seconds(*arguments: str) -> float:
    return seconds_per_call(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True))


if __name__ == "__main__":
    ours, bare = seconds("-m", "lithoscope", "--help"), seconds("-c", "pass")
    print(f"lithoscope --help: {ours:.3f} s (target under {TARGET:g} s); Python alone {bare:.3f} s")

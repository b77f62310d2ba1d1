import math


def estimate_tokens(text: str) -> int:
    return math.ceil(len(text.encode(errors="replace")) / 4)

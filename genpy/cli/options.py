"""Types of arguments that several subcommands take."""

import argparse
import math


def tolerance(word: str) -> float:
    return _number(word, 0, "a number from 0 upward, such as 1e-6")


def seconds(word: str) -> float:
    return _number(word, 1e-3, "a time in seconds, above 0")


def count(word: str) -> int:
    if not word.isdecimal() or int(word) < 1:
        raise argparse.ArgumentTypeError(f'expected a whole number from 1 upward, found "{word}"')
    return int(word)


def _number(word: str, least: float, meaning: str) -> float:
    try:
        if least <= float(word) < math.inf:
            return float(word)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f'expected {meaning}, found "{word}"')

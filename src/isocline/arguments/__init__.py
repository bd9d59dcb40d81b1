"""What callers pass to the analyses, read and refused in one way for all of them."""

from isocline.arguments.names import known_name, known_names, split_names
from isocline.arguments.numbers import number, numbers, seconds, thread_count, whole_number

__all__ = [
    "known_name",
    "known_names",
    "number",
    "numbers",
    "seconds",
    "split_names",
    "thread_count",
    "whole_number",
]

"""Seeds for the comparisons with brute force, in blocks that are each one test."""

import pytest


def seed_blocks(size, quick, count, first=0):
    """`count` blocks of `size` seeds. Those whose number is not in `quick` are marked as long."""
    blocks = []
    for number in range(count):
        seeds = range(first + number * size, first + (number + 1) * size)
        marks = () if number in quick else pytest.mark.long
        blocks.append(pytest.param(seeds, id=f"seeds from {seeds.start}", marks=marks))
    return blocks

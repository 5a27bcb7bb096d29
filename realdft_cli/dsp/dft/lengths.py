"""The factors of a transform's length, and the lengths that are quick."""

from functools import lru_cache


@lru_cache(maxsize=16)
def prime_factors(n: int) -> tuple[int, ...]:
    """In rising order; (1,) for 1."""
    factors, trial = [], 2
    while trial * trial <= n:
        if n % trial:
            trial += 1
        else:
            factors.append(trial)
            n //= trial
    return (*factors, n)


def next_fast_length(n: int) -> int:
    """The least product of 2s, 3s and 5s that is at least n."""
    best = next_power_of_two(n)
    fives = 1
    while fives < best:
        odd = fives
        while odd < best:
            best = min(best, odd * next_power_of_two(-(-n // odd)))
            odd *= 3
        fives *= 5
    return best


def next_power_of_two(n: int) -> int:
    return 1 << (n - 1).bit_length()

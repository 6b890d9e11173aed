"""Policy 1 on equipment in service.

At the best times, the ratio of each action's age to that of the one before fixes the next ratio:

    next − 1 = (1 − ratio^(−p))/p

So the first free action fixes a chain of them, and Newton's method moves it until the chain ends
at the cut-off. The chain starts from the opening action, or else from the last PM before the lease.
"""

import math

import numpy as np

from ..compiling import inner, subroutine
from ..results import MAX_ACTIONS
from .lanes import LANES, Record, Table, fma, lane_exp_minus, lane_log
from .pieces import CAPACITY, batch_start, pays
from .used_wear import Optimum, Wear, no_action

SEQUENTIAL_ROW = np.dtype(
    [
        ("deficit", "f8"),
        ("final_rise", "f8"),
        ("opening", "i8"),
        ("cache_key", "i8"),  # stands for the wear that the row was computed for
    ]
)

# Each lane follows one chain. Wear and time are in units of those at the chain's newest action.
CHAINS = np.dtype(
    [
        (name, "f8", LANES)
        for name in (
            "opening",  # 1 if the chain starts from an opening action
            "links",  # the number of free actions
            "log_length",  # log of the age at the cut-off over the age at the chain's start
            "log_first",  # log of the age at the first free action: the unknown
            "rise",  # the wear gained over the newest link
            "sensitivity",  # the derivative of the newest link's log ratio by `log_first`
            "log_covered",  # the sum of the links' log ratios
            "covered_slope",  # its derivative by `log_first`
            "covered",  # the time since the first free action
            "shortfall",  # the area between the strips and the newest action's wear
            "correction",  # Newton's next step
        )
    ]
    + [("count", "u8")]  # LANES, hidden from a compiler that would unroll loops, not vectorise them
)


@inner
def guess_log_first(wear: Wear, links: float, log_length: float) -> float:
    """Space the actions evenly in age^(beta/2), as they are when there are many."""
    half_beta = 0.5 * (wear.p + 1)
    change = links / (links + 1) * lane_exp_minus(-half_beta * log_length, 1.0)
    return lane_log(1 + change, change) / half_beta


@inner
def start_chain(chains: Record, i: int, wear: Wear, k: float, opening: bool) -> None:
    links = k - 1 if opening else k
    log_length = -wear.log_start if opening else wear.log_since_pm - wear.log_start
    chains.opening[i], chains.links[i], chains.log_length[i] = opening, links, log_length
    chains.log_first[i] = guess_log_first(wear, links, log_length)


@inner
def add_link(chains: Record, i: int, p: float, link: float) -> None:
    """Extend a chain by one action, unless it is complete."""
    active, before = link <= chains.links[i], chains.rise[i]
    growth = before * (1 / p)
    shrink = 1 / (1 + growth)
    log_ratio = lane_log(1 + growth, growth)
    rise = -lane_exp_minus(-p * log_ratio, 1.0)
    sensitivity = chains.sensitivity[i] * (1 - before) * shrink
    covered = (chains.covered[i] + growth) * shrink
    shortfall = fma(chains.shortfall[i], (1 - rise) * shrink, rise * covered)
    chains.rise[i] = rise if active else before
    chains.sensitivity[i] = sensitivity if active else chains.sensitivity[i]
    chains.covered[i] = covered if active else chains.covered[i]
    chains.shortfall[i] = shortfall if active else chains.shortfall[i]
    chains.log_covered[i] += log_ratio if active else 0.0
    chains.covered_slope[i] += sensitivity if active else 0.0


@inner
def correct_chain(chains: Record, i: int) -> bool:
    """Take Newton's step, or return True if the chain ends close enough to the cut-off.

    The cost is flat at the optimum, so a miss of 1e-6 of a link changes it by 1e-12.
    """
    links, miss = chains.links[i], chains.log_first[i] + chains.log_covered[i]
    step = -miss / (1 + chains.covered_slope[i])
    done = (abs(miss) * links <= 1e-6 * chains.log_covered[i]) | (chains.covered_slope[i] == 0)
    lowest = -chains.log_length[i] * links / (links + 1)  # as the ratios fall along the chain
    chains.correction[i] = step
    moved = max(chains.log_first[i] + step, lowest)
    chains.log_first[i] = chains.log_first[i] if done else moved
    return done


@subroutine
def solve_chains(chains: Record, p: float, longest: int) -> None:
    """Run Newton's method in all lanes. One that is done stays put, so none affects another."""
    for _ in range(40):
        for i in range(chains.count):
            first_ratio = chains.log_first[i] + chains.log_length[i]
            chains.rise[i] = -lane_exp_minus(-p * first_ratio, 1.0)
            chains.sensitivity[i] = 1.0
            chains.log_covered[i] = chains.covered_slope[i] = 0.0
            chains.covered[i] = chains.shortfall[i] = 0.0
        for link in range(1, longest + 1):
            for i in range(chains.count):
                add_link(chains, i, p, float(link))
        done = 0
        for i in range(chains.count):
            done += correct_chain(chains, i)
        if done == LANES:
            return


@inner
def solve_from(chains: Record, wear: Wear, first_k: int) -> None:
    """Find the best times for `first_k` actions and for each of the next numbers.

    Either the first action lies after the start of the lease, or an opening action would gain
    nothing by waiting. A chain that was started on the wrong assumption is solved again.
    """
    log_length = wear.log_since_pm - wear.log_start
    for i in range(chains.count):
        k = float(first_k) + i
        start_chain(chains, i, wear, k, guess_log_first(wear, k, log_length) < wear.log_start)
    solve_chains(chains, wear.p, first_k + LANES - 1)
    longest_wait = math.log1p(-math.expm1(-wear.p * wear.log_since_pm) / wear.p)
    wrong = 0
    for i in range(LANES):
        wait = -chains.log_covered[i] - wear.log_start
        opening = chains.opening[i] == 1
        if wait > longest_wait if opening else wait < 0:
            start_chain(chains, i, wear, float(first_k + i), not opening)
            wrong += 1
    if wrong:
        solve_chains(chains, wear.p, first_k + LANES - 1)


@inner
def time_at(wear: Wear, log_age: float) -> float:
    """Return the time from the start of the lease to an age."""
    return -lane_exp_minus(log_age, 0.0) * lane_exp_minus(wear.log_start - log_age, 1.0)


@subroutine
def fill_sequential(table: Table, chains: Record, wear: Wear, cache_key: int, k: int) -> None:
    """Fill row k, and the rows that are likely to be asked for next."""
    has_below, has_above = table[k - 1].cache_key == cache_key, table[k + 1].cache_key == cache_key
    first_k = max(batch_start(k, has_below, has_above), 1)
    solve_from(chains, wear, first_k)
    for i in range(LANES):
        row, opening = table[first_k + i], chains.opening[i] == 1
        level = wear.start_level if opening else wear.start_level - wear.backlog
        first_strip = level * time_at(wear, -chains.log_covered[i])
        other_strips = (1 - wear.baseline) * chains.covered[i] - chains.shortfall[i]
        row.deficit = wear.area - (first_strip + other_strips)
        rise_slope = wear.p * (1 - chains.rise[i]) * chains.sensitivity[i]
        row.final_rise = chains.rise[i] + rise_slope * chains.correction[i]
        row.opening, row.cache_key = opening, cache_key


@inner
def with_actions(table: Table, chains: Record, wear: Wear, cache_key: int, k: int) -> Optimum:
    """Return the best schedule with k actions."""
    if k == 0:
        return no_action(wear)
    row = table[k]
    if row.cache_key != cache_key:
        fill_sequential(table, chains, wear, cache_key, k)
    return Optimum(row.deficit, k, row.opening == 1, math.nan, row.final_rise)


@inner
def many_action_scale(wear: Wear) -> float:
    """Return the limit of k times the deficit, which is half the square of ∫√(slope of wear)."""
    beta = wear.p + 1
    return 2 * wear.p * (math.expm1(0.5 * beta * wear.log_start) / beta) ** 2


@subroutine
def best_sequential(
    table: Table, chains: Record, wear: Wear, cache_key: int, scale: float, kappa: float
) -> Optimum:
    """Solve Policy 1. Its deficit is convex in k, so walk from a guess for as long as that pays."""
    if not kappa < no_action(wear).deficit:
        return no_action(wear)
    guess = math.sqrt(scale / kappa)
    if not guess < 1.05 * MAX_ACTIONS:
        return Optimum(math.nan, CAPACITY, False, math.nan, math.nan)
    best = with_actions(table, chains, wear, cache_key, int(guess))
    while best.k < CAPACITY:
        more = with_actions(table, chains, wear, cache_key, best.k + 1)
        if not pays(best.deficit, more.deficit, kappa, best.k):
            break
        best = more
    while best.k > 0:
        fewer = with_actions(table, chains, wear, cache_key, best.k - 1)
        if pays(fewer.deficit, best.deficit, kappa, fewer.k):
            break
        best = fewer
    return best

"""Seeded random games of every kind, and a check of `solve` by sampling the projection.

Run it to scan many games: python tests/random_games.py 2000
"""

import sys
import time
from collections import Counter

import numpy as np
from scipy import stats

import mgcore as mg

KINDS = (
    "canonical",
    "grand-canonical",
    "near the transition",
    "unequal incentives",
    "mixture",
    "continuous incentives",
    "assets",
    "general assets",
)


def random_game(seed):
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]

    def scale(low, high, size=None):
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    def count(high):
        return int(scale(1, high + 1))

    def incentives(size=None):
        return rng.choice([-1, 0, 1], size) * scale(*((1e-6, 100) if wide else (0.01, 1)), size)

    def alphas(size=None):
        return scale(*((1e-3, 1e4) if wide else (0.05, 5)), size)

    def group(share, K=1):
        S = count(8 // K + 1)
        epsilon = [0.0, incentives(), incentives(S), incentives((K, S))][rng.integers(4)]
        return mg.Group(share, S, epsilon, rng.random() < 0.5, trade=rng.choice(["best", "every"]))

    wide = rng.random() < 0.5
    n_s, n_p = scale(0.01, 100, 2)
    if kind == "canonical":
        return mg.canonical(scale(1e-3, 1e4), count(64))
    if kind == "grand-canonical":
        return mg.grand_canonical(n_s, n_p, count(64), incentives())
    if kind == "near the transition":
        S, factor = count(12) + 1, 1 + rng.choice([-1, 1]) * scale(1e-8, 0.1)
        if wide:
            K = min(S, 4)
            return mg.multi_asset([mg.critical_alpha(K) * factor / K] * K)
        epsilon = incentives()
        critical = mg.critical_n_s(S, n_p, min(epsilon, 0))
        return mg.grand_canonical(critical * factor, n_p, S, epsilon)
    if kind == "unequal incentives":
        S = count(64 if rng.random() < 0.1 else 8)
        if rng.random() < 0.5:
            return mg.Game(alphas(), mg.Group(S=S, epsilon=incentives(S)))
        return mg.grand_canonical(n_s, n_p, S, incentives(S))
    if kind == "mixture":
        return mg.Game(alphas(), [group(share) for share in rng.dirichlet([2] * (count(3) + 1))])
    if kind == "continuous incentives":
        laws = [stats.norm(), stats.uniform(), stats.laplace(), stats.t(3), stats.gamma(0.7)]
        law = laws[rng.integers(len(laws))]
        law = law.dist(*law.args, loc=rng.normal(0, 0.2), scale=scale(0.01, 1))
        if rng.random() < 0.5:
            return mg.grand_canonical(n_s, n_p, count(6), law)
        return mg.Game(alphas(), [mg.Group(0.5, count(6), law, rng.random() < 0.5), group(0.5)])
    K = count(7) + 1
    sizes = alphas(K) / (1 if wide else K)
    weights = [None, 1 / sizes, scale(0.1, 10, K)][rng.integers(3)]
    if kind == "assets":
        return mg.multi_asset(sizes, incentives(K) * (rng.random() < 0.6), weights)
    share = rng.choice([1, 0.7])
    others = [mg.Group(0.3, S=1, trade="every") if rng.random() < 0.7 else group(0.3, K)]
    return mg.Game(sizes, [group(share, K), *others[: int(share < 1)]], weights)


def round_game(seed):
    """Round numbers, as people type them, can sit exactly on a boundary between phases."""
    rng = np.random.default_rng(seed)
    K, S = rng.choice([1, 2, 2, 3]), rng.integers(1, 4)
    alphas = rng.choice([0.05, 0.1, 0.2, 0.25, 0.5, 1, 1.5, 2], K)
    alphas[-1] *= rng.choice([1, 1, 1, 1 + 1e-3, 1 - 1e-3, 1 + 1e-6, 1 - 1e-6])
    epsilon = rng.choice([0, 0, 0.1, -0.1], (K, S)) * (rng.random() < 0.5)
    return mg.multi_asset(
        alphas,
        epsilon if rng.random() < 0.5 else epsilon[:, 0],
        1 / alphas if rng.random() < 0.3 else None,
        S=S,
        abstain=rng.random() < 0.4,
        producers=rng.choice([0, 0, 0.5]),
    )


def faults(game, state, size=40_000, seed=0):
    """What is wrong with a solution. Sampled means must lie within 5.5 standard errors.

    The saddle point is unique, so a state whose sampled moments satisfy the equations, with a
    load of at least 1 wherever χ is infinite, is the solution and has the right flag.
    """
    found = []
    c, chi, H, trade, load = map(
        np.atleast_1d, (state.c, state.chi, state.H, state.trade, state.load)
    )
    if not (np.isfinite([*state.phi, *c, *H, *trade]).all() and np.all(chi >= 0)):
        found.append("not a number")
    if state.phi.min() < 0 or abs(state.phi.sum() - 1) > 1e-9:
        found.append("phi is no law")
    if state.ergodic != np.isfinite(chi).all() or np.any(load[np.isinf(chi)] < 1 - 1e-9):
        found.append("wrong flag")
    if np.any(np.abs(np.minimum(load, 1) - (1 - 1 / (1 + chi))) > 1e-9):
        found.append("chi does not match the load")

    draws = {name: np.zeros((size, game.K)) for name in ("c", "trade", "free")}
    phi = np.zeros((size, game.width + 1))
    stiffness = np.zeros(game.K)
    for law in state._laws:
        for option in law.options:
            stiffness[option.asset] = option.stiffness
    for index, group in enumerate(game.groups):
        f = state.law(index).sample(size, rng=seed + index)
        if index in game.choosing:
            total = sum(game.groups[g].share for g in game.choosing)
            phi[np.arange(size), (f > 0).sum(axis=1)] += group.share / total
        for menu in (menu for menu in game.menus if menu.group == index):
            own, assets = f[:, menu.columns], [option.asset for option in menu.options]
            soft = (own > 0) / stiffness[assets]
            full = own.sum(axis=1, keepdims=True) > 1 - 1e-9 if menu.abstain else True
            free = (own > 0) - full * soft / (soft.sum(axis=1, keepdims=True) + 1e-300)
            for name, value in (("c", own**2), ("trade", own), ("free", free)):
                draws[name] += group.share * value @ np.eye(game.K)[assets]
    free = np.where(c > 0, load * game.alphas, draws["free"].mean(axis=0))
    for name, values, exact in (
        ("phi", phi, state.phi),
        ("c", draws["c"], c),
        ("trade", draws["trade"], trade),
        ("load", draws["free"], free),
    ):
        # The second term covers events too rare to have a sampled variance.
        allowed = 5.5 * values.std(axis=0) / np.sqrt(size) + 20 / size
        if np.any(np.abs(values.mean(axis=0) - exact) > allowed):
            found.append(f"{name} differs from sampling")
    return found


def examine(seed):
    game = round_game(seed) if seed % 5 == 0 else random_game(seed)
    began = time.process_time()
    try:
        state = mg.solve(game)
    except mg.ConvergenceError as error:
        return seed, [str(error)], None, time.process_time() - began
    seconds = time.process_time() - began
    return seed, faults(game, state), state.ergodic, seconds


def scan(count, first=0):
    """Print each fault and the slowest games, and return the number of faulty ones."""
    from loky import get_reusable_executor

    pool = get_reusable_executor(env={"OPENBLAS_NUM_THREADS": "1"})
    tally, times = Counter(), {}
    for seed, found, ergodic, seconds in pool.map(examine, range(first, first + count)):
        tally["faulty" if found else "ergodic" if ergodic else "not ergodic"] += 1
        times[seed] = seconds
        if found:
            print(f"seed {seed}: {'; '.join(found)}", flush=True)
    print(f"{count} games, {tally['faulty']} faulty, {tally['not ergodic']} not ergodic")
    spent = list(times.values())
    print(f"CPU seconds of solve: mean {np.mean(spent):.3f}, median {np.median(spent):.3f}")
    for seed in sorted(times, key=times.get, reverse=True)[:5]:
        kind = "round numbers" if seed % 5 == 0 else KINDS[seed % len(KINDS)]
        print(f"{times[seed]:8.2f} s  seed {seed}, {kind}")
    return tally["faulty"]


if __name__ == "__main__":
    sys.exit(min(scan(*map(int, sys.argv[1:])), 1))

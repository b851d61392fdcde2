"""The variable neighbourhood searches of Wang and Xu (2016), for re-entrant shops.

Both start from NEH. The paper sorts its jobs by rising total time, which is a slip: it cites NEH
as the best simple heuristic, and that holds only for the falling order used here.
"""

import numpy as np

from flowshop.core.search import Search
from flowshop.heuristics.move_evaluator import MoveEvaluator, Scored, random_shift, shifted

NEIGHBOURHOODS = ("insertion", "swap", "2-insertion")


def avns(search: Search, *, elite: int = 10, epsilon: float = 0.05) -> None:
    """Algorithm 2: start from a random elite solution, in a neighbourhood drawn by its success.

    Parameters
    ----------
    elite
        The size of the elite set.
    epsilon
        Added to each success rate. The paper only asks that it be below 0.1.
    """
    moves = Neighbourhoods(search, "avns")
    elites = [search.begin()]
    for _ in search.rounds():
        chosen = int(moves.random.integers(len(elites)))
        rates = moves.success_rates() + epsilon
        kind = int(moves.random.choice(len(rates), p=rates / rates.sum()))
        found = moves.attempt(elites[chosen], kind)
        worst = max(range(len(elites)), key=lambda place: elites[place][1])
        if found[1] < elites[chosen][1]:
            elites[chosen] = found
        elif len(elites) < elite:
            elites.append(found)
        elif found[1] < elites[worst][1]:
            elites[worst] = found


def vns(search: Search) -> None:
    """Algorithm 1: the three neighbourhoods in turn, back to the first after each success."""
    moves = Neighbourhoods(search, "vns")
    current = search.begin()
    kind = 0
    for _ in search.rounds():
        found = moves.attempt(current, kind)
        if found[1] < current[1]:
            current = found
            kind = 0
        else:
            kind = (kind + 1) % len(NEIGHBOURHOODS)


class Neighbourhoods:
    """Shaking and local search, with each neighbourhood's record kept in the search's details."""

    def __init__(self, search: Search, source: str) -> None:
        self.random = search.random()
        self._evaluator = MoveEvaluator(search, source)
        self._records = [{"successes": 0, "failures": 0} for _ in NEIGHBOURHOODS]
        search.details["neighbourhoods"] = dict(zip(NEIGHBOURHOODS, self._records))

    def success_rates(self) -> np.ndarray:
        """s / (s + f). An untried neighbourhood counts as the best one, so all start equal."""
        rates = [r["successes"] / t if (t := sum(r.values())) else None for r in self._records]
        best = max((rate for rate in rates if rate is not None), default=1.0)
        return np.array([best if rate is None else rate for rate in rates])

    def attempt(self, start: Scored, kind: int) -> Scored:
        """One random move, then the best move for as long as it improves."""
        current = self._evaluator.offer(self._shake(start[0], kind))
        while (better := self._best_neighbour(current, kind))[1] < current[1]:
            current = better
        self._records[kind]["successes" if current[1] < start[1] else "failures"] += 1
        return current

    def _best_neighbour(self, solution: Scored, kind: int) -> Scored:
        if NEIGHBOURHOODS[kind] == "swap":
            return self._evaluator.best_swap(solution)
        return self._evaluator.best_reinsertion(solution, 1 if kind == 0 else 2)

    def _shake(self, sequence: np.ndarray, kind: int) -> np.ndarray:
        n = len(sequence)
        if NEIGHBOURHOODS[kind] == "insertion" or n < 2:
            return random_shift(sequence, self.random)
        if NEIGHBOURHOODS[kind] == "swap":
            pair = self.random.choice(n, 2, replace=False)
            swapped = sequence.copy()
            swapped[pair] = sequence[pair[::-1]]
            return swapped
        source = int(self.random.integers(n - 1))
        sequence = shifted(shifted(sequence, source, n - 1), source, n - 1)
        sequence = shifted(sequence, n - 2, int(self.random.integers(n - 1)))
        return shifted(sequence, n - 1, int(self.random.integers(n)))

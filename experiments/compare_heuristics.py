"""Set the heuristics beside the bound, over problems and capacities, for a linear source of slope 0.8.

    python experiments/compare_heuristics.py [PROBLEM ...] [--capacities C ...] [--data FOLDER]

Each loss is confirmed by a second route: the question is scored again from its definition, with a
fresh extensive form on HiGHS for every answer. A bound that is only an estimate is marked with ≈.
"""

import argparse
import logging
import sys
from pathlib import Path

import infochain
from benchmarks.problems import load
from infochain.loss import answer_loss
from infochain.theory import Answer, error_probability

HEURISTICS = {"paper": infochain.Paper(), "threshold": infochain.Threshold(), "refine": infochain.Refine()}
PROBLEMS = ("farmer", "farmer_1000", "lands2", "pgp2", "airlift", "stormg2-27", "savi")
CAPACITIES = [0.2, 1, 2]
AGREEMENT = 1e-6
"""Between the two routes, in EVPIs."""
NEARLY_ALL = 0.999
"""A share is not rounded up to 100%."""
COLUMNS = ("Problem", "EVPI", "Capacity", *HEURISTICS, "Bound", "paper's share", "refine's share", "Bound, s")


def confirmed_loss(result: infochain.Result, plain: infochain.Problem) -> float:
    question = result.best.question
    p = result.scenarios.probabilities
    assert isinstance(result.source, infochain.Source)
    again = answer_loss(plain, Answer.quasi_perfect(question, p, error_probability(question, p, result.source)))
    if abs(again - result.best.loss) > AGREEMENT * result.evpi:
        sys.exit(f"error: a loss of {result.best.loss} came out as {again} by the second route.")
    return result.best.loss


def row(name: str, capacity: float, data: Path) -> list[str]:
    """Only `refine` runs with the bound, whose relaxation may give it a better question."""
    source = infochain.LinearSource(capacity=capacity)
    results = {
        key: infochain.acquire(
            load(name, data), source, heuristic=heuristic, holdout=0, ranking=False, bound=key == "refine"
        )
        for key, heuristic in HEURISTICS.items()
    }
    plain = load(name, data, "extensive")
    ours = results["refine"]
    assert ours.bound is not None
    possible = ours.evpi - ours.bound.loss
    return [
        name,
        f"{ours.evpi:.6g}",
        f"{capacity:g}",
        *(f"{confirmed_loss(result, plain):.6g}" for result in results.values()),
        f"{'' if ours.bound.certified else '≈ '}{ours.bound.loss:.6g}",
        *(f"{min(results[key].best.saving / possible, NEARLY_ALL):.1%}" for key in ("paper", "refine")),
        f"{ours.seconds['bound']:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=str(__doc__).splitlines()[0])
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help=f"any of {', '.join(PROBLEMS)}")
    parser.add_argument("--capacities", nargs="+", type=float, default=CAPACITIES)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="see docs/benchmarks.md")
    options = parser.parse_args()
    known = PROBLEMS if options.data.is_dir() else ("farmer",)
    if unknown := set(options.problems) - set(known):
        parser.error(f"there is no problem {unknown.pop()}, only {', '.join(known)}")
    logging.disable(logging.WARNING)
    print(f"| {' | '.join(COLUMNS)} |")
    print("| --- " * len(COLUMNS) + "|")
    for name in options.problems or known:
        for capacity in options.capacities:
            print(f"| {' | '.join(row(name, capacity, options.data))} |", flush=True)


if __name__ == "__main__":
    main()

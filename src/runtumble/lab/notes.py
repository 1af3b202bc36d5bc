"""The sentences under a comparison's tables: what went wrong, and how the figures were made."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from runtumble.common.wording import counted
from runtumble.lab.benchmarks import Benchmark
from runtumble.lab.problem import Problem
from runtumble.lab.runs import Run
from runtumble.lab.summary import LEVEL, Contest, can_rank

_MOST_NAMED = 4


def write_notes(contests: list[Contest], interrupted: bool) -> list[str]:
    notes = ["Interrupted: these are only the runs that every solver had finished."] if interrupted else []
    notes += _solver_troubles(contests)
    for contest in contests:
        notes += _problem_troubles(contest)
    return [*notes, *_too_little_evidence(contests), *_conditions(contests), *_key(contests)]


def _solver_troubles(contests: list[Contest]) -> Iterator[str]:
    for at in range(len(contests[0].runs)):
        if crashed := [run for each in contests for run in each.runs[at] if run.crashed]:
            count, where = counted(len(crashed), "run"), _listed(run.problem for run in crashed)
            yield f"The solver {crashed[0].solver} raised in {count} on {where}. {_cause(crashed)}"
    short = [
        run for each in contests for run in _all_runs(each) if run.valid and run.nfev < each.rules.max_evals
    ]
    if short:
        who, where = _listed(run.solver for run in short), _listed(run.problem for run in short)
        yield f"Not every run spent its budget: {who} ended early on {where}."


def _problem_troubles(contest: Contest) -> Iterator[str]:
    name, runs, best = contest.problem.name, _all_runs(contest), contest.losses.min()
    if failures := sum(run.failures for run in runs):
        yield f"On {name}, {failures:,} of {sum(run.nfev for run in runs):,} evaluations failed."
    if empty := [run for run in runs if math.isinf(run.violation) and not run.crashed]:
        yield f"On {name}, {counted(len(empty), 'run')} found no value. {_cause(empty)}"
    if missed := [run.violation for run in runs if 0 < run.violation < math.inf]:
        count = counted(len(missed), "run")
        yield f"On {name}, {count} found no feasible point. The least violation was {min(missed):.3g}."
    if contest.by_error and best < -contest.rules.precision and not contest.problem.noisy:
        yield f"On {name}, a run beat the stated optimum by {-best:.3g}. Check that optimum."


def _conditions(contests: list[Contest]) -> Iterator[str]:
    rules, problems, budgets = contests[0].rules, [each.problem for each in contests], defaultdict(list)
    for each in contests:
        budgets[each.rules.max_evals].append(each.problem.name)
    spent = "; ".join(
        counted(budget, "evaluation") + (f" on {_listed(names)}" if len(budgets) > 1 else "")
        for budget, names in budgets.items()
    )
    fewest, most = (extreme(len(each.runs[0]) for each in contests) for extreme in (min, max))
    seeds = counted(most, "seed") if fewest == most else f"{fewest} to {most} seeds"
    yield f"Each solver had the same {seeds}, and in each run {spent}."
    if rules.restarts:
        yield "A solver that ended early was restarted from a random point."
    if any(isinstance(each, Benchmark) for each in problems):
        moved = " and ".join(word for word, so in (("shifted", rules.shift), ("rotated", rules.rotate)) if so)
        yield f"The papers' functions were {moved + ' anew for each seed' if moved else 'not moved'}."
        if not rules.shift:
            yield "With no shift, most of them favour a solver that is drawn to the centre of the box."
    if fixed := [each.name for each in problems if type(each) is Problem]:
        yield f"Taken as given, with no shift: {_listed(fixed)}."
    if unbounded := [each.name for each in problems if _has_open_side(each)]:
        yield f"With an open side, so that only some solvers go far from x0: {_listed(unbounded)}."
    if highest := [each.name for each in problems if each.maximize]:
        yield f"Maximised: {_listed(highest)}."
    if noisy := [each.name for each in problems if each.noisy]:
        yield f"Noisy, and so judged by a mean measured at the end of each run: {_listed(noisy)}."


def _too_little_evidence(contests: list[Contest]) -> Iterator[str]:
    fewest = min(len(each.runs[0]) for each in contests)
    rivals = len(contests[0].runs) - 1
    # The least p-value that an exact Mann-Whitney test can give, after the correction.
    if 2 * rivals / math.comb(2 * min(fewest, 30), min(fewest, 30)) >= LEVEL:
        yield f"With {counted(fewest, 'seed')}, even a clear difference on a problem may not pass the test."
    if rivals and len(contests) > 1 and not can_rank(rivals + 1, len(contests)):
        yield f"With {len(contests)} problems, no gap in the ranking can pass its test."


def _key(contests: list[Contest]) -> Iterator[str]:
    precision, problems = contests[0].rules.precision, [each.problem for each in contests]
    if not all(run.valid for each in contests for run in _all_runs(each)):
        yield "Valid: runs with a feasible result. The others rank last, and leave no mean, sd or t."
    if any(each.optimum is not None and each.target is None for each in problems):
        yield f"Success: within {precision:g} of the optimum. In the tests, such runs tie."
    for problem in problems:
        if problem.target is not None:
            yield f"Success on {problem.name}: a value of {problem.target} or better."
    if any(each._target(precision) is not None for each in problems):
        yield "Evals to target: the evaluations that one success costs, failed runs included."
    if len(contests[0].runs) > 1:
        yield "Wins: the chance that a run beats one of the control's. t: Welch's, negative if better."
        yield "p: from Mann-Whitney on a problem and from mean ranks in the ranking, with Holm's correction."
        yield f"Verdict: by p < {LEVEL}. Same means that no difference was shown, not that there is none."


def _has_open_side(problem: Problem) -> bool:
    return any(math.isinf(each.low) or math.isinf(each.high) for each in problem._space().variables)


def _all_runs(contest: Contest) -> list[Run]:
    return [run for each in contest.runs for run in each]


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMED
    return ", ".join(distinct[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _cause(runs: list[Run]) -> str:
    [(commonest, _)] = Counter(run.message.partition("\n")[0] for run in runs).most_common(1)
    return commonest

"""Run forage on COCO's bbob suite, and record the data that `python -m cocopp exdata/forage` plots."""

import cocoex

import runtumble as rt

suite = cocoex.Suite("bbob", "instances: 1", "dimensions: 2")
observer = cocoex.Observer("bbob", "result_folder: forage algorithm_name: forage")
solved = 0
for problem in suite:
    problem.observe_with(observer)
    rt.minimize(
        problem,
        list(zip(problem.lower_bounds, problem.upper_bounds, strict=True)),
        max_evals=200 * problem.dimension,
        callback=lambda x, problem=problem: problem.final_target_hit,
        rng=1,
    )
    solved += problem.final_target_hit
print(f"{solved} of {len(suite)} functions solved to 1e-8; the data are in {observer.result_folder}")

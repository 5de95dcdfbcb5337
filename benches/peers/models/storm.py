"""Runs Storm: storm.py MODEL exact|float [NAME=VALUE]... [PROPERTY], or storm.py FILE.umb exact.

It builds the model with the explicit builder, and checks the property if there is one: exactly, or in its sound
floating-point mode. It prints the result, and the time and memory beyond starting Python and Storm.
Storm adds a loop to each deadlock, so the counts agree with ours only for models that have none.
"""

import multiprocessing
import resource
import sys
import tempfile
import time

import stormpy
from prism import text

# The seconds after which Storm is stopped.
PATIENCE = 60


def peak() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main(name: str, arithmetic: str, *rest: str) -> None:
    constants = dict(word.split("=") for word in rest if "?" not in word)
    with tempfile.NamedTemporaryFile("w", suffix=".prism") as file:
        file.write("" if name.endswith(".umb") else text(name, constants))
        file.flush()
        before, started = peak(), time.perf_counter()
        if name.endswith(".umb"):
            model, properties = stormpy.build_model_from_umb(name), []
        else:
            program = stormpy.parse_prism_program(file.name)
            properties = [stormpy.parse_properties(word, program)[0] for word in rest if "?" in word]
            options = stormpy.BuilderOptions(properties) if properties else stormpy.BuilderOptions(build_full=False)
            model = stormpy.build_model[stormpy.Rational if arithmetic == "exact" else float](program, options=options)
        environment = stormpy.Environment()
        environment.solver().force_soundness = arithmetic != "exact"
        results = [
            stormpy.model_checking(model, p, only_initial_states=True, environment=environment) for p in properties
        ]
        seconds = time.perf_counter() - started
    print(f"states: {model.nr_states} transitions: {model.nr_choices} branches: {model.nr_transitions}")
    print(f"seconds: {seconds} bytes: {peak() - before}")
    for result in results:
        print(f"value: {result.get_value(model.initial_states[0])}")


if __name__ == "__main__":
    worker = multiprocessing.Process(target=main, args=sys.argv[1:])
    worker.start()
    worker.join(PATIENCE)
    if worker.is_alive():
        worker.kill()
        print(f"seconds: {PATIENCE} bytes: 0 unfinished")
    else:
        sys.exit(worker.exitcode)

"""Runs Storm: storm.py MODEL exact|float [NAME=VALUE]... [PROPERTY], or storm.py FILE.umb exact.

It builds the model with the explicit builder, and checks the property if there is one: exactly, or in its sound
floating-point mode. It prints the result, and the time and memory beyond starting Python and Storm.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import stormpy

# The seconds after which Storm is stopped.
PATIENCE = 60


def consensus(n: int) -> str:
    """specs/consensus.ptss. A process flips (0), steps down (1) or up (2), checks (3), or has chosen (4, 5)."""
    copies = "".join(f"module p{i} = p1 [at1=at{i}] endmodule\n" for i in range(2, n + 1))
    return f"""mdp
        global walk : [0..{6 * n}] init {3 * n};
        module p1
          at1 : [0..5];
          [] at1=0 -> 1/2:(at1'=1) + 1/2:(at1'=2);
          [] at1=1 & walk>0 -> (at1'=3) & (walk'=walk-1);
          [] at1=2 & walk<{6 * n} -> (at1'=3) & (walk'=walk+1);
          [] at1=3 -> (at1'=walk<={n} ? 4 : (walk>={5 * n} ? 5 : 0));
          [done] at1>3 -> true;
        endmodule
        {copies}
        label "heads" = {" & ".join(f"at{i}=5" for i in range(1, n + 1))};"""


def herman(n: int) -> str:
    """specs/herman.ptss."""
    copies = "".join(f"module p{i} = p1 [bit1=bit{i}, bit{n}=bit{i - 1}] endmodule\n" for i in range(2, n + 1))
    return f"""dtmc
        module p1
          bit1 : bool;
          [tick] bit1=bit{n} -> 1/2:(bit1'=false) + 1/2:(bit1'=true);
          [tick] bit1!=bit{n} -> (bit1'=bit{n});
        endmodule
        {copies}"""


def leader(n: int, k: int) -> str:
    """tests/cases/models/leader.ptss. A process picks (0), reads (1), decides (2), or is done (3)."""
    picks = " + ".join(f"1/{k}:(at1'=1) & (u1'=true) & (v1'={i}) & (p1'={i})" for i in range(k))
    renaming = "at1=at{0}, u1=u{0}, v1=v{0}, p1=p{0}, v2=v{1}"
    copies = "".join(f"module m{i} = m1 [{renaming.format(i, i % n + 1)}] endmodule\n" for i in range(2, n + 1))
    unique = " | ".join(f"u{i}" for i in range(1, n + 1))
    return f"""dtmc
        module ring
          c : [1..{n - 1}];
          [read] c<{n - 1} -> (c'=c+1);
          [last] c={n - 1} -> true;
          [elected] {unique} -> true;
          [retry] !({unique}) -> (c'=1);
        endmodule
        module m1
          at1 : [0..3]; u1 : bool; v1 : [0..{k - 1}]; p1 : [0..{k - 1}];
          [pick] at1=0 -> {picks};
          [read] at1=1 -> (u1'=u1 & p1!=v2) & (v1'=v2) & (p1'=u1 ? p1 : 0);
          [last] at1=1 -> (at1'=2) & (u1'=u1 & p1!=v2) & (v1'=0) & (p1'=u1 ? 0 : p1);
          [elected] at1=2 -> (at1'=3) & (u1'=false) & (p1'=0);
          [retry] at1=2 -> (at1'=0) & (p1'=0);
          [loop] at1=3 -> true;
        endmodule
        {copies}
        rewards [pick] true : 1; endrewards"""


def text(name: str, constants: dict[str, str]) -> str:
    """A model whose shape depends on its constants is made here, and the others are files."""
    if name == "leader":
        return leader(int(constants["N"]), int(constants["K"]))
    if name in ("consensus", "herman"):
        return {"consensus": consensus, "herman": herman}[name](int(constants["N"]))
    model = Path(__file__).with_name(f"{name}.prism").read_text()
    if name == "crowds":
        members = range(int(constants["HONEST"]))
        model = model.replace("ANY_MEMBER", " + ".join(f"(1-CORRUPT)/HONEST:(at'=3) & (member'={i})" for i in members))
    for constant, value in constants.items():
        model = model.replace(f" {constant};", f" {constant} = {value};", 1)
    return model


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

"""Builds a model with Storm's explicit builder: storm.py consensus|herman N exact|float.

It prints the counts, and the time and memory that building takes beyond starting Python and Storm.
"""

import resource
import sys
import tempfile
import time

import stormpy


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
        {copies}"""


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


def peak() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main(name: str, size: str, arithmetic: str) -> None:
    with tempfile.NamedTemporaryFile("w", suffix=".prism") as file:
        file.write({"consensus": consensus, "herman": herman}[name](int(size)))
        file.flush()
        before, started = peak(), time.perf_counter()
        program = stormpy.parse_prism_program(file.name)
        numbers = stormpy.Rational if arithmetic == "exact" else float
        model = stormpy.build_model[numbers](program, options=stormpy.BuilderOptions(build_full=False))
        seconds = time.perf_counter() - started
    print(f"states: {model.nr_states} transitions: {model.nr_choices} branches: {model.nr_transitions}")
    print(f"seconds: {seconds} bytes: {peak() - before}")


if __name__ == "__main__":
    main(*sys.argv[1:])

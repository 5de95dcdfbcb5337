"""The PRISM twins of our models."""

from collections.abc import Callable
from pathlib import Path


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


def ij(n: int) -> str:
    """specs/ij.ptss."""
    tokens = "".join(f"global t{i} : bool init true;\n" for i in range(n))
    moves = "".join(
        f"[] t{i} -> " + " + ".join(f"1/2:(t{i}'=false) & (t{(i + side) % n}'=true)" for side in (-1, 1)) + ";\n"
        for i in range(n)
    )
    return f"mdp\n{tokens}module ring\n{moves}endmodule"


def scheduler(n: int) -> str:
    """specs/scheduler.ptss. A cycler waits (0), may start (1), has started (2), has finished (3), or has passed (4)."""
    cyclers = "".join(
        f"""module c{i}
          at{i} : [0..4] init {int(i == 0)};
          [turn{i}] at{i}=0 -> (at{i}'=1);
          [] at{i}=1 | at{i}=2 | at{i}=4 -> (at{i}'=mod(at{i}+1, 5));
          [turn{(i + 1) % n}] at{i}=2 | at{i}=3 -> (at{i}'=at{i}=2 ? 4 : 0);
        endmodule
        """
        for i in range(n)
    )
    return f"mdp\n{cyclers}"


def philosophers(n: int) -> str:
    """specs/philosophers.ptss. After the toss, `first` says which fork she reaches for."""
    forks = "".join(f"global f{i} : bool;\n" for i in range(n))
    modules = ""
    for i in range(n):
        at, first = f"at{i}", f"first{i}"
        sides = "".join(
            f"""[] {at}=2 & {first}={side} & !{one} -> ({at}'=3) & ({one}'=true);
            [] {at}=3 & {first}={side} & !{other} -> ({at}'=4) & ({other}'=true);
            [] {at}=3 & {first}={side} & {other} -> ({at}'=7);
            [] {at}=5 & {first}={side} -> ({at}'=6) & ({other}'=false);
            [] {at}>5 & {first}={side} -> ({at}'={at}-6) & ({one}'=false) & ({first}'=0);
            """
            for side in (0, 1)
            for one, other in [(f"f{(i + side) % n}", f"f{(i + 1 - side) % n}")]
        )
        modules += f"""module p{i}
            {at} : [0..7]; {first} : [0..1];
            [] {at}=0 | {at}=4 -> ({at}'={at}+1);
            [] {at}=1 -> 1/2:({at}'=2) + 1/2:({at}'=2) & ({first}'=1);
            {sides}endmodule\n"""
    return f"mdp\n{forks}{modules}"


def lock(n: int) -> str:
    """lock.ptss. A process is idle (0), tries (1), tosses (2), is low (3) or high (4), or is inside (5)."""
    modules = ""
    for i in range(n):
        high, inside = (" | ".join(f"at{j}>={least}" for j in range(n) if j != i) for least in (4, 5))
        modules += f"""module p{i}
            at{i} : [0..5];
            [] at{i}=0 | at{i}=5 -> (at{i}'=at{i}=0 ? 1 : 0);
            [] at{i}=1 & !({inside}) -> (at{i}'=2);
            [] at{i}=2 -> 1/2:(at{i}'=3) + 1/2:(at{i}'=4);
            [] at{i}=3 & !({high}) -> (at{i}'=2);
            [] at{i}=4 -> (at{i}'=({high}) ? 2 : 5);
        endmodule\n"""
    return f"mdp\n{modules}"


def priority(n: int, c: int) -> str:
    """priority.ptss."""
    queues = "".join(
        f"""module q{i}
          n{i} : [0..{c}];
          [] n{i}<{c} -> 3/4:(n{i}'=n{i}+1) + 1/4:(n{i}'=min(n{i}+2, {c}));
          [] n{i}>0{"".join(f" & n{j}=0" for j in range(i))} -> (n{i}'=n{i}-1);
        endmodule
        """
        for i in range(n)
    )
    return f"mdp\n{queues}"


GENERATORS: list[Callable[..., str]] = [consensus, herman, leader, ij, scheduler, philosophers, lock, priority]


def text(name: str, constants: dict[str, str]) -> str:
    """A model whose shape depends on its constants is made here, and the others are files."""
    for generator in GENERATORS:
        if generator.__name__ == name:
            return generator(**{constant.lower(): int(value) for constant, value in constants.items()})
    model = Path(__file__).with_name(f"{name}.prism").read_text()
    if name == "crowds":
        members = range(int(constants["HONEST"]))
        model = model.replace("ANY_MEMBER", " + ".join(f"(1-CORRUPT)/HONEST:(at'=3) & (member'={i})" for i in members))
    for constant, value in constants.items():
        model = model.replace(f" {constant};", f" {constant} = {value};", 1)
    return model

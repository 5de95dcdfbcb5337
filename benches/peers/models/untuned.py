"""The PRISM twins of the untuned models."""

from collections.abc import Callable
from itertools import combinations


def tennis(games: int, sets: int, challenges: int) -> str:
    """Player 1 serves. A point is at a serve (0, 1), or is called (2, 3) or settled (4, 5) for player 1 or 2."""
    players = "".join(
        f"p{i} : [0..4]; g{i} : [0..{games}]; s{i} : [0..{sets}]; c{i} : [0..{challenges}] init {challenges};\n"
        for i in (1, 2)
    )
    formulas = scores = ""
    for w, o in (1, 2), (2, 1):
        formulas += f"""formula game{w} = p{w}>=3 & p{w}>p{o};
            formula set{w} = game{w} & (g{w}={games} | g{w}={games - 1} & g{w}>g{o});
            formula match{w} = set{w} & s{w}={sets - 1};\n"""
        scores += f"""[challenge] at={1 + o} & c{w}>0 -> 0.3:(at'={3 + w}) + 0.7:(at'={3 + o}) & (c{w}'=c{w}-1);
            [score] at={3 + w} & !game{w} -> (at'=0) & (p{w}'=p{o}=4 ? p{w} : p{w}+1) & (p{o}'=min(p{o}, 3));
            [score] at={3 + w} & game{w} & !set{w} -> (at'=0) & (p1'=0) & (p2'=0) & (g{o}'=g{w}+1) & (g{w}'=g{o})
              & (s1'=s2) & (s2'=s1) & (c1'=c2) & (c2'=c1);
            [score] at={3 + w} & set{w} -> (at'=0) & (p1'=0) & (p2'=0) & (g1'=0) & (g2'=0) & (c1'={challenges})
              & (c2'={challenges}) & (s{o}'=match{w} ? 0 : s{w}+1) & (s{w}'=match{w} ? 0 : s{o});\n"""
    return f"""mdp
        {formulas}
        module tennis
          at : [0..5]; {players}
          [hard] at<2 -> 0.45:(at'=2) + 0.15:(at'=3) + 0.4:(at'=at=0 ? 1 : 3);
          [safe] at<2 -> 0.55:(at'=2) + 0.45:(at'=3);
          [accept] at=2 | at=3 -> (at'=at+2);
          {scores}
        endmodule"""


def shutbox(n: int, faces: int) -> str:
    """The total is 0 before a throw."""
    tiles = range(1, n + 1)
    picks = [pick for size in (1, 2, 3) for pick in combinations(tiles, size) if sum(pick) <= 2 * faces]
    guards = [f"total={sum(pick)}" + "".join(f" & open{i}" for i in pick) for pick in picks]
    shuts = "".join(
        f"[shut] {guard} -> (total'=0)" + "".join(f" & (open{i}'=false)" for i in pick) + ";\n"
        for guard, pick in zip(guards, picks, strict=True)
    )
    throws = " + ".join(f"{faces - abs(t - faces - 1)}/{faces**2}:(total'={t})" for t in range(2, 2 * faces + 1))
    return f"""mdp
        module box
          total : [0..{2 * faces}]; {" ".join(f"open{i} : bool init true;" for i in tiles)}
          [throw] total=0 -> {throws};
          {shuts}
          [again] total>0 & !({" | ".join(guards)}) -> (total'=0) & {" & ".join(f"(open{i}'=true)" for i in tiles)};
        endmodule"""


def barbers(n: int, b: int, chairs: int) -> str:
    """A customer is at home (0), at the door (1), waiting (2) or with barber j (2 + j).

    A barber sleeps (0), frees a chair (1), cuts (2) or has finished (3).
    """
    customers, staff = range(1, n + 1), range(1, b + 1)
    model = f"mdp\nmodule room\ntaken : [0..{chairs}];\n"
    for i in customers:
        model += f"[sit{i}] taken<{chairs} -> (taken'=taken+1);\n[full{i}] taken={chairs} -> true;\n"
    model += "".join(f"[vacate{j}] taken>0 -> (taken'=taken-1);\n" for j in staff) + "endmodule\n"
    for i in customers:
        visits = "".join(
            f"[call{i}_{j}] c{i}=2 -> (c{i}'={2 + j});\n[done{i}_{j}] c{i}={2 + j} -> (c{i}'=0);\n" for j in staff
        )
        model += f"""module customer{i}
          c{i} : [0..{2 + b}];
          [] c{i}=0 -> 1/4:(c{i}'=1) + 3/4:true;
          [sit{i}] c{i}=1 -> (c{i}'=2);
          [full{i}] c{i}=1 -> (c{i}'=0);
          {visits}
        endmodule\n"""
    for j in staff:
        visits = "".join(f"[call{i}_{j}] b{j}=0 -> (b{j}'=1);\n[done{i}_{j}] b{j}=3 -> (b{j}'=0);\n" for i in customers)
        model += f"""module barber{j}
          b{j} : [0..3];
          [vacate{j}] b{j}=1 -> (b{j}'=2);
          [] b{j}=2 -> 2/3:true + 1/3:(b{j}'=3);
          {visits}
        endmodule\n"""
    return model


def sensors(n: int, v: int) -> str:
    """A node's level is 0 until it has sampled one or heard from a child."""
    model = "mdp\n"
    for i in range(1, n + 1):
        children = [c for c in (2 * i, 2 * i + 1) if c <= n]
        flags = "".join(f"heard{c} : bool; " for c in children)
        samples = " + ".join(f"1/{v}:(level{i}'={level})" for level in range(1, v + 1))
        collects = "".join(
            f"[pass{c}] !heard{c} -> (heard{c}'=true) & (level{i}'=max(level{i}, level{c}));\n" for c in children
        )
        ready = "".join(f" & heard{c}" for c in children)
        reset = "".join(f" & (heard{c}'=false)" for c in children)
        model += f"""module node{i}
          level{i} : [0..{v}]; {flags}
          {collects or f"[] level{i}=0 -> {samples};"}
          [pass{i}] level{i}>0{ready} -> (level{i}'=0){reset};
        endmodule\n"""
    return model


def epidemic(w: int, h: int) -> str:
    """A person is healthy (0), sick (1) or immune (2)."""
    people = range(w * h)
    model = f"mdp\nformula outbreak = {' | '.join(f'p{i}=1' for i in people)};\n"
    for i in people:
        near = " | ".join(f"p{j}=1" for j in people if abs(i % w - j % w) + abs(i // w - j // w) == 1)
        model += f"""module person{i}
          p{i} : [0..2];
          [] p{i}=0 & ({near}) -> 0.7:(p{i}'=1) + 0.3:(p{i}'=2);
          [] p{i}=0 & !outbreak -> (p{i}'=1);
          [] p{i}=1 -> (p{i}'=2);
          [] p{i}=2 & !({near}) -> (p{i}'=0);
        endmodule\n"""
    return model


def auction(n: int, v: int) -> str:
    """A bidder is idle (0), deciding (1), staying (2) or out (3)."""
    draws = " + ".join(f"1/{v}:(at1'=1) & (limit1'={limit})" for limit in range(1, v + 1))
    quits = "".join(f"[quit{i}] left>1 -> (left'=left-1);\n" for i in range(1, n + 1))
    renaming = "at1=at{0}, limit1=limit{0}, quit1=quit{0}"
    copies = "".join(f"module b{i} = b1 [{renaming.format(i)}] endmodule\n" for i in range(2, n + 1))
    return f"""mdp
        module auctioneer
          left : [0..{n}]; price : [0..{v}];
          [open] left=0 -> (left'={n});
          [raise] left>1 & price<{v} -> (price'=price+1);
          [sold] left=1 -> (left'=0) & (price'=0);
          {quits}
        endmodule
        module b1
          at1 : [0..3]; limit1 : [0..{v}];
          [open] at1=0 -> {draws};
          [] at1=1 & price<limit1 -> (at1'=2);
          [quit1] at1=1 -> (at1'=3) & (limit1'=0);
          [raise] at1>=2 -> (at1'=at1=2 ? 1 : 3);
          [sold] at1>0 -> (at1'=0) & (limit1'=0);
        endmodule
        {copies}"""


def airport(n: int, fuel: int, gap: int) -> str:
    """An aircraft is away (0), holding (1), at the gate (2) or ready (3)."""
    fleet = range(1, n + 1)
    uses = "".join(
        f"""[mayday{i}] busy=0 -> (busy'={gap});
            [land{i}] busy=0 & !emergency -> 9/10:(busy'={gap - 1}) + 1/10:(busy'={gap});
            [takeoff{i}] busy=0 & !arrival -> (busy'=1);\n"""
        for i in fleet
    )
    renaming = "at1=at{0}, fuel1=fuel{0}, mayday1=mayday{0}, land1=land{0}, takeoff1=takeoff{0}"
    copies = "".join(f"module a{i} = a1 [{renaming.format(i)}] endmodule\n" for i in fleet[1:])
    return f"""mdp
        formula emergency = {" | ".join(f"at{i}=1 & fuel{i}<=1" for i in fleet)};
        formula arrival = {" | ".join(f"at{i}=1" for i in fleet)};
        formula departure = {" | ".join(f"at{i}=3" for i in fleet)};
        module runway
          busy : [0..{gap}];
          [tick] busy>0 | !(arrival | departure) -> (busy'=max(busy-1, 0));
          {uses}
        endmodule
        module a1
          at1 : [0..3]; fuel1 : [0..{fuel}];
          [] at1=0 -> 2/3:(at1'=1) & (fuel1'={fuel}) + 1/3:(at1'=1) & (fuel1'={fuel - 1});
          [mayday1] at1=1 & fuel1<=1 -> (at1'=2) & (fuel1'=0);
          [land1] at1=1 & fuel1>1 -> (at1'=2) & (fuel1'=0);
          [] at1=2 -> 4/5:(at1'=3) + 1/5:true;
          [takeoff1] at1=3 -> (at1'=0);
          [tick] true -> (at1'=at1=1 & fuel1=0 ? 0 : at1) & (fuel1'=max(fuel1-1, 0));
        endmodule
        {copies}"""


def forkjoin(depth: int, steps: int) -> str:
    """Task i forks 2i and 2i + 1. It is absent (0), new (1), forked (2) or done (3). A leaf is done at steps + 1."""
    leaves = range(2**depth, 2 ** (depth + 1))
    done = {i: steps + 1 if i in leaves else 3 for i in range(1, leaves.stop)}
    model = "mdp\nmodule tasks\n" + "".join(f"t{i} : [0..{top}] init {int(i == 1)};\n" for i, top in done.items())
    for i in range(1, leaves.start):
        a, b = 2 * i, 2 * i + 1
        model += f"""[fork] t{i}=1 -> 9/10:(t{i}'=2) & (t{a}'=1) & (t{b}'=1) + 1/10:(t{i}'=3);
            [merge] t{a}={done[a]} & t{b}={done[b]} -> (t{i}'=3) & (t{a}'=0) & (t{b}'=0);\n"""
    model += "".join(f"[work] t{i}>0 & t{i}<={steps} -> 19/20:(t{i}'=t{i}+1) + 1/20:(t{i}'=1);\n" for i in leaves)
    return model + f"[restart] t1={done[1]} -> (t1'=1);\nendmodule"


GENERATORS: list[Callable[..., str]] = [airport, auction, barbers, epidemic, forkjoin, sensors, shutbox, tennis]

"""The PRISM twins of our models."""

from collections.abc import Callable
from pathlib import Path

import untuned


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


def csma(n: int, k: int, frame: int = 6, sigma: int = 1) -> str:
    """csma.ptss: CSMA/CD. A station waits (0), transmits (1), backs off (2), or is done (3)."""
    slot = 2 * sigma
    bus = "".join(
        f"""[send{i}] bus=0 -> (bus'=1);
          [send{i}] bus=1 & y<{sigma} -> (bus'=2) & (y'=0);
          [send{i}] bus=2 -> true;
          [busy{i}] bus=1 & y={sigma} -> true;
          [finish{i}] bus=1 -> (bus'=0) & (y'=0);
          """
        for i in range(1, n + 1)
    )
    draws = "".join(
        f"[] at1=2 & c1={c} -> " + " + ".join(f"1/{2**c}:(at1'=0) & (t1'={s * slot})" for s in range(2**c)) + ";\n"
        for c in range(1, k + 1)
    )
    renaming = "at1=at{0}, c1=c{0}, t1=t{0}, send1=send{0}, busy1=busy{0}, finish1=finish{0}"
    copies = "".join(f"module s{i} = s1 [{renaming.format(i)}] endmodule\n" for i in range(2, n + 1))
    return f"""mdp
        module medium
          bus : [0..2]; y : [0..{sigma}];
          [tick] bus=0 -> true;
          [tick] bus=1 | (bus=2 & y<{sigma}) -> (y'=min(y+1, {sigma}));
          [jam] bus=2 -> (bus'=0) & (y'=0);
          {bus}
        endmodule
        module s1
          at1 : [0..3]; c1 : [0..{k}]; t1 : [0..{max(frame, (2**k - 1) * slot)}];
          [tick] at1=0 & t1>0 -> (t1'=t1-1);
          [tick] at1=1 & t1<{frame} -> (t1'=t1+1);
          [tick] at1=3 -> true;
          [jam] at1=0 | at1=3 -> true;
          [jam] at1=1 -> (at1'=2) & (c1'=min(c1+1, {k})) & (t1'=0);
          [send1] at1=0 & t1=0 -> (at1'=1);
          [busy1] at1=0 & t1=0 -> (at1'=2) & (c1'=min(c1+1, {k}));
          [finish1] at1=1 & t1={frame} -> (at1'=3) & (c1'=0) & (t1'=0);
          {draws}
        endmodule
        {copies}"""


def polling(n: int) -> str:
    """polling.ptss: a cyclic server and N one-place stations, uniformised."""
    stations = range(1, n + 1)
    buffers = " ".join(f"f{i} : bool;" for i in stations)
    arrive = " + ".join(f"1/{10 * n}:(f{i}'=true)" for i in stations)
    moves = "".join(
        f"""[] at={i} & !serving -> {arrive} + 4/5:(serving'=f{i}) & (at'=f{i} ? {i} : {i % n + 1}) + 1/10:true;
          [] at={i} & serving -> {arrive} + 3/10:(serving'=false) & (f{i}'=false) & (at'={i % n + 1}) + 3/5:true;
          """
        for i in stations
    )
    return f"dtmc\nmodule server\nat : [1..{n}]; serving : bool; {buffers}\n{moves}endmodule"


def rabin(n: int, b: int) -> str:
    """rabin.ptss: Rabin's mutual exclusion. A process rests (0), tries (1), has drawn (2), or is inside (3)."""
    posting, inside = (" | ".join(f"at{i}={at}" for i in range(n)) for at in (2, 3))
    modules = ""
    for i in range(n):
        at, t, s = f"at{i}", f"t{i}", f"s{i}"
        draw = " + ".join(f"1/{2 ** min(k, b - 1)}:({at}'=2) & ({t}'={k}) & ({s}'=0)" for k in range(1, b + 1))
        enter = " + ".join(f"1/2:({at}'=3) & ({t}'=0) & ({s}'=0) & (best'=0) & (r'={r})" for r in (0, 1))
        modules += f"""module p{i}
            {at} : [0..3]; {t} : [0..{b}]; {s} : [0..1];
            [] {at}=0 & !posting -> ({at}'=1);
            [] {at}=1 & ({t}=0 | {s}!=r | {t}>best) & !posting -> {draw};
            [] {at}=2 -> ({at}'=1) & ({s}'=r) & (best'=max(best, {t}));
            [] {at}=1 & {t}>0 & {t}=best & {s}=r & !inside & !posting -> {enter};
            [] {at}=3 & !posting -> ({at}'=0);
        endmodule\n"""
    return f"""mdp
        global best : [0..{b}];
        global r : [0..1];
        formula posting = {posting};
        formula inside = {inside};
        {modules}"""


def gossip(w: int, h: int, v: int) -> str:
    """gossip.ptss: push gossip on a grid. `to` is the neighbour that a node calls, or -1."""
    n, modules = w * h, ""
    for i in range(n):
        near = [j for j in range(n) if abs(i % w - j % w) + abs(i // w - j // w) == 1]
        pick = " + ".join(f"1/{len(near)}:(to{i}'={j})" for j in near)
        talks = "".join(
            f"""[m{i}_{j}] to{i}={j} -> (to{i}'=-1);
            [m{j}_{i}] true -> 9/10:(v{i}'=max(v{i}, v{j})) + 1/10:true;
            """
            for j in near
        )
        modules += f"""module n{i}
            v{i} : [0..{v - 1}] init {i % v}; to{i} : [-1..{n - 1}] init -1;
            [] to{i}=-1 -> {pick};
            {talks}endmodule\n"""
    return f"mdp\n{modules}"


def farm(c: int, s: int) -> str:
    """farm.ptss: jobs join a shortest of three queues. A queue is a number in base S + 1, its head the last digit."""
    base = s + 1
    create = " + ".join(f"1/{s}:(job'={size})" for size in range(1, s + 1))
    head, rest, last = f"mod(q1, {base})", f"floor(q1/{base})", f"pow({base}, n1-1)"
    failed = f"1/5:(q1'={rest}+{head}*{last})"
    return f"""mdp
        module source
          job : [0..{s}];
          [] job=0 -> {create};
          [route1] job>0 -> (job'=0);
          [route2] job>0 -> (job'=0);
          [route3] job>0 -> (job'=0);
        endmodule
        module server1
          q1 : [0..{base**c - 1}]; n1 : [0..{c}];
          [route1] n1<{c} & n1<=n2 & n1<=n3 -> (q1'=q1+job*pow({base}, n1)) & (n1'=n1+1);
          [] {head}=1 -> 4/5:(q1'={rest}) & (n1'=n1-1) + {failed};
          [] {head}>1 -> 4/5:(q1'={rest}+({head}-1)*{last}) + {failed};
        endmodule
        module server2 = server1 [q1=q2, n1=n2, n2=n1, route1=route2] endmodule
        module server3 = server1 [q1=q3, n1=n3, n3=n1, route1=route3] endmodule"""


def dining(n: int) -> str:
    """dining.ptss. A guest waits (0), looks at a first (1) or a second coin (2), speaks (3), or has spoken (4)."""
    choose = " + ".join(f"1/{n + 1}:(at'=1) & (payer'={i})" for i in range(n + 1))
    master = modules = ""
    for i in range(n):
        at, bit, own, other = f"at{i}", f"bit{i}", f"coin{i}", f"coin{(i + 1) % n}"
        told = f"(told'={i + 1})" if i + 1 < n else "(at'=2) & (told'=0) & (payer'=0)"
        master += f"""[tell{i}] at=1 & told={i} -> {told};
          [say{i}] at=2 & heard<{n} -> (heard'=heard+1) & (odd'=odd!={bit});
          """
        modules += f"""module c{i}
            {own} : [0..2];
            [] {own}=0 -> 1/2:({own}'=1) + 1/2:({own}'=2);
            [verdict] {own}>0 -> ({own}'=0);
        endmodule
        module g{i}
            {at} : [0..4]; {bit} : bool;
            [tell{i}] {at}=0 -> ({at}'=1) & ({bit}'=payer={i});
            [] {at}=1 & {own}>0 -> ({at}'=2) & ({bit}'={bit}!=({own}=2));
            [] {at}=2 & {other}>0 -> ({at}'=3) & ({bit}'={bit}!=({other}=2));
            [say{i}] {at}=3 -> ({at}'=4) & ({bit}'=false);
            [verdict] {at}=4 -> ({at}'=0);
        endmodule\n"""
    return f"""mdp
        module master
          at : [0..2]; payer : [0..{n}]; told : [0..{n - 1}]; heard : [0..{n}]; odd : bool;
          [] at=0 -> {choose};
          {master}
          [verdict] heard={n} -> (at'=0) & (heard'=0) & (odd'=false);
        endmodule
        {modules}"""


def commit(n: int, tries: int) -> str:
    """commit.ptss. `d` holds prepare (1), commit (2) or abort (3), and `u` yes (1), no (2) or ack (3).

    A site is new (0), votes yes or no (1, 2), has so voted (3, 4), confirms (5), or has confirmed (6).
    """
    sites = range(1, n + 1)
    missing = " ".join(f"m{i} : bool init true;" for i in sites)
    everyone = " & ".join(f"(m{i}'=true)" for i in sites)
    talks = "".join(
        f"""[order{i}] m{i} & (decided | tries>0) -> (tries'=max(tries-1, 0));
          [answer{i}] !decided & waiting -> (m{i}'=false) & (veto'=veto | u{i}=2);
          [answer{i}] decided & waiting -> (m{i}'=m{i} & u{i}!=3);
          """
        for i in sites
    )
    renaming = "at1=at{0}, d1=d{0}, u1=u{0}, order1=order{0}, answer1=answer{0}"
    copies = "".join(f"module s{i} = s1 [{renaming.format(i)}] endmodule\n" for i in range(2, n + 1))
    return f"""mdp
        formula waiting = {" | ".join(f"m{i}" for i in sites)};
        module coordinator
          decided : bool; veto : bool; tries : [0..{tries}] init {tries}; {missing}
          {talks}
          [] !decided & (!waiting | tries=0) -> (decided'=true) & (veto'=veto | waiting) & (tries'=0) & {everyone};
          [] !waiting & decided -> true;
        endmodule
        module s1
          at1 : [0..6]; d1 : [0..3]; u1 : [0..3];
          [order1] d1=0 -> 1/10:true + 9/10:(d1'=decided ? (veto ? 3 : 2) : 1);
          [] d1=1 & at1=0 -> 4/5:(d1'=0) & (at1'=1) + 1/5:(d1'=0) & (at1'=2);
          [] d1=1 & (at1=3 | at1=4) -> (d1'=0) & (at1'=at1-2);
          [] d1>1 & (at1=0 | at1=3 | at1=4 | at1=6) -> (d1'=0) & (at1'=5);
          [] u1=0 & (at1=1 | at1=2) -> 1/10:(at1'=at1+2) + 9/10:(at1'=at1+2) & (u1'=at1);
          [] u1=0 & at1=5 -> 1/10:(at1'=6) + 9/10:(at1'=6) & (u1'=3);
          [answer1] u1>0 -> (u1'=0);
        endmodule
        {copies}"""


def dijkstra(n: int) -> str:
    """dijkstra.ptss: the ring of three-state machines. `up` of them have booted."""
    guards = ["mod(s0+1, 3)=s1"]
    guards += [f"(mod(s{i}+1, 3)=s{i - 1} | mod(s{i}+1, 3)=s{i + 1})" for i in range(1, n - 1)]
    guards += [f"(s{n - 2}=s0 & mod(s0+1, 3)!=s{n - 1})"]
    wanted = ["s0+2", *(f"s{i}+1" for i in range(1, n - 1)), "s0+1"]
    moves = "".join(
        f"""[] up={i} -> {" + ".join(f"1/3:(up'={i + 1}) & (s{i}'={v})" for v in range(3))};
          [] up={n} & {guards[i]} -> 7/8:(s{i}'=mod({wanted[i]}, 3)) + 1/8:true;
          """
        for i in range(n)
    )
    glitch = " + ".join(f"1/{3 * n}:(s{i}'={v})" for i in range(n) for v in range(3))
    return f"""mdp
        module ring
          up : [0..{n}]; {" ".join(f"s{i} : [0..2];" for i in range(n))}
          {moves}
          [] up={n} & {" + ".join(f"({guard} ? 1 : 0)" for guard in guards)} = 1 -> {glitch};
        endmodule"""


def robot(w: int, h: int) -> str:
    """robot.ptss: a robot and two janitors on a grid with pillars."""
    headings = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}

    def free(who: str, dx: int, dy: int) -> str:
        x, y = f"x{who}+({dx})", f"y{who}+({dy})"
        return f"({x}>=0 & {x}<{w} & {y}>=0 & {y}<{h} & !(mod({x}+3, 3)=1 & mod({y}+3, 3)=1))"

    def step(who: str, dx: int, dy: int) -> str:
        axis = f"x{who}" if dx else f"y{who}"
        return f"({axis}'={free(who, dx, dy)} ? {axis}+({dx + dy}) : {axis})"

    drives = "".join(
        f"[walk] !met & !goal & {free('', dx, dy)} -> 9/10:(x'=x+({dx})) & (y'=y+({dy})) + 1/10:true;\n"
        for dx, dy in headings.values()
    )
    janitors = "".join(
        f"""module janitor{who}
          x{who} : [0..{w - 1}] init {x}; y{who} : [0..{h - 1}] init {y};
          [walk] true -> {" + ".join(f"1/4:{step(who, dx, dy)}" for dx, dy in headings.values())};
        endmodule
        """
        for who, x, y in [("1", w - 1, 0), ("2", 0, h - 1)]
    )
    return f"""mdp
        formula met = (x=x1 & y=y1) | (x=x2 & y=y2);
        formula goal = x={w - 1} & y={h - 1};
        module robot
          x : [0..{w - 1}]; y : [0..{h - 1}];
          {drives}
          [walk] met -> (x'=0) & (y'=0);
          [] goal & !met -> (x'=0) & (y'=0);
        endmodule
        {janitors}"""


def cluster(g: int, n: int) -> str:
    """cluster.ptss. A switch runs (0), is down (1) or is away (2). The unit is idle (0), works (1, 2) or is done (3)."""
    groups = range(1, g + 1)
    jobs = "".join(
        f"""[call{i}] unit=0 & {" & ".join(f"switch{j}!=1" for j in groups)} -> (unit'=1);
          [fetch{i}] unit=0 -> (unit'=2);
          [mend{i}] unit=3 -> (unit'=0);
          """
        for i in groups
    )
    renaming = "up1=up{0}, away1=away{0}, switch1=switch{0}, call1=call{0}, fetch1=fetch{0}, mend1=mend{0}"
    copies = "".join(f"module g{i} = g1 [{renaming.format(i)}] endmodule\n" for i in range(2, g + 1))
    return f"""mdp
        module repair
          unit : [0..3];
          [] unit=1 -> 3/4:(unit'=3) + 1/4:true;
          [] unit=2 -> 1/2:(unit'=3) + 1/2:true;
          {jobs}
        endmodule
        module g1
          up1 : [0..{n}] init {n}; away1 : bool; switch1 : [0..2];
          [] up1>0 -> 9/10:(up1'=up1-1) + 1/10:(up1'=max(up1-2, 0));
          [call1] !away1 & up1<{n} -> (away1'=true);
          [mend1] away1 -> (away1'=false) & (up1'=up1+1);
          [] switch1=0 -> (switch1'=1);
          [fetch1] switch1=1 -> (switch1'=2);
          [mend1] switch1=2 -> (switch1'=0);
        endmodule
        {copies}"""


def colouring(n: int, k: int) -> str:
    """colouring.ptss."""
    model = "mdp\n"
    for i in range(n):
        clash = " | ".join(f"c{i}=c{(i + step) % n}" for step in (-3, -1, 1, 3))
        draw = " + ".join(f"1/{k - 1}:(c{i}'=mod(c{i}+{step}, {k}))" for step in range(1, k))
        model += f"""module radio{i}
          c{i} : [0..{k - 1}];
          [clash{i}] {clash} -> {draw};
          [reset{i}] !({clash}) & c{i}!=0 -> (c{i}'=0);
        endmodule\n"""
    return model


GENERATORS: list[Callable[..., str]] = [cluster, commit, consensus, csma, dijkstra, dining, farm, gossip, herman, ij]
GENERATORS += [colouring, leader, lock, philosophers, polling, priority, rabin, robot, scheduler, *untuned.GENERATORS]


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

"""The PRISM twins of our models."""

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

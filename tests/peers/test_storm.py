"""Storm reads our `drn` and `umb`, and finds the published values and our own in them."""

import os
import random
import subprocess
from fractions import Fraction

import pytest
import stormpy


@pytest.fixture
def value(export):
    def check(arguments, formula):
        model = stormpy.build_model_from_drn[stormpy.Rational](str(export("model.drn", arguments)))
        result = stormpy.model_checking(model, stormpy.parse_properties(formula)[0])
        [start] = model.initial_states
        return Fraction(str(result.get_value(start)))

    return check


@pytest.mark.parametrize("command", ["run", "minimize"])
@pytest.mark.parametrize(
    ("size", "formula", "published"),
    [
        (2, 'Pmin=? [F "can_done_2"]', Fraction(49, 128)),
        (2, 'Pmax=? [F "can_done_1"]', Fraction(13, 120)),
    ],
)
def test_consensus(value, command, size, formula, published):
    assert value(f"{command} specs/consensus.ptss -D N={size}", formula) == published


def test_consensus_of_four(value):
    assert value("run specs/consensus.ptss -D N=4", 'Pmin=? [F "can_done_4"]') == Fraction(325, 1024)


@pytest.mark.parametrize("face", range(1, 7))
def test_the_die_is_fair(value, face):
    assert value("run specs/die.ptss", f'Pmin=? [F "can_face_{face}"]') == Fraction(1, 6)


@pytest.mark.parametrize("bound", ["Pmin", "Pmax"])
def test_the_sender_of_brp_fails_as_often_as_published(value, bound):
    found = value("run specs/brp.ptss", f'{bound}=? [F "can_failed_false" | "can_failed_true"]')
    assert float(found) == pytest.approx(4.2333344e-4, rel=1e-7)


def test_crowds_exposes_its_sender_as_often_as_its_geometric_series_says(value):
    corrupt, again = Fraction("0.091"), (1 - Fraction("0.091")) * Fraction("0.8")
    noted = corrupt + again / 5 * corrupt / (1 - again)
    assert value("run specs/crowds.ptss", 'Pmax=? [F "can_exposed"]') == noted**3 + 3 * noted**2 * (1 - noted)


def test_philosophers_eat_but_never_beside_each_other_and_never_deadlock(value, export):
    table = "run specs/philosophers.ptss"
    assert value(table, 'Pmax=? [F "can_eat_1"]') == 1
    assert value(table, 'Pmax=? [F "can_eat_1" & "can_eat_2"]') == 0
    assert "deadlock" not in export("table.drn", table).read_text()


def test_abp_always_delivers(value):
    assert value("run specs/abp.ptss", 'Pmin=? [F "can_give_1" | "can_give_2"]') == 1


def random_system(seed, size, most):
    """A specification with up to `most` transitions from each state. The last two states absorb."""
    rng = random.Random(seed)
    rules = [f"label a, b, g op S[i: int] init S[0] rule goal: S[{size}] -g-> S[{size}]"]
    for state in range(size):
        for choice in range(rng.randint(1, most)):
            # Some probabilities need more than 64 bits.
            weights = [rng.choice([1, 2, 3, 10**25 + 7 if seed % 8 == 0 else 5]) for _ in range(3)]
            targets = [state + 1, rng.randrange(size + 1), rng.randrange(size + 1 + seed % 2)]
            branches = ", ".join(f"{weight}.0/{sum(weights)}.0: S[{to}]" for weight, to in zip(weights, targets))
            rules.append(f"rule r{state}_{choice}: S[{state}] -{rng.choice('ab')}-> {{{branches}}}")
    return "\n".join(rules)


@pytest.mark.parametrize("seed", range(24))
def test_storm_agrees_exactly_on_a_random_system(export, tmp_path, seed):
    is_chain = seed % 3 == 0
    path = tmp_path / "random.ptss"
    path.write_text(random_system(seed, 5 + 2 * seed, 1 if is_chain else 3))
    flags = f"run {path} --reward b" + " --dtmc" * is_chain
    models = [
        stormpy.build_model_from_umb(str(export("model.umb", flags))),
        stormpy.build_model_from_drn[stormpy.Rational](str(export("model.drn", flags))),
    ]
    for aim in [""] if is_chain else ["min", "max"]:
        for ours, theirs in [
            (f"P{aim}=? [F <g>true]", f'P{aim}=? [F "can_g"]'),
            (f"P{aim}=? [F<=6 <g>true]", f'P{aim}=? [F<=6 "can_g"]'),
            (f"P{aim}=? [<a>true U <g>true]", f'P{aim}=? ["can_a" U "can_g"]'),
            (f"R{{b}}{aim}=? [F <g>true or deadlock]", f'R{{"b"}}{aim}=? [F "can_g" | !("can_a" | "can_b")]'),
        ]:
            done = subprocess.run([os.environ["PTSS"], "ask", path, ours], capture_output=True, text=True, check=True)
            for model in models:
                result = stormpy.model_checking(model, stormpy.parse_properties(theirs)[0])
                assert str(result.get_value(model.initial_states[0])) == done.stdout.split()[0], ours

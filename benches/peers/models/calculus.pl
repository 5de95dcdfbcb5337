% The search that the Prolog models share. A model gives moves(+State, -Moves), a sorted list of
% Label-Target, and successor(+Target, -State).

:- set_prolog_flag(table_space, 16_000_000_000).
:- set_prolog_flag(optimise, true).

:- table reach/2.
reach(Root, Root).
reach(Root, Next) :-
    reach(Root, State),
    moves(State, Moves),
    length(Moves, Count),
    flag(transitions, Before, Before + Count),
    member(_-Target, Moves),
    successor(Target, Next).

% Tabling gives each state to the clause above once, so the transitions are counted on the way.
explore(Root) :-
    aggregate_all(count, reach(Root, _), States),
    flag(transitions, Transitions, Transitions),
    format("states: ~d transitions: ~d~n", [States, Transitions]).

% Tabling the steps as well lets rules be cyclic, as ours may be. These models are faster without.
also_table(search, _).
also_table(steps, Steps) :- table(Steps).

compose([First|Rest], Parallel) :- foldl([Right, Left, par(Left, Right)]>>true, Rest, First, Parallel).

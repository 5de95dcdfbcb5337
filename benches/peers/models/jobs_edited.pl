% The same under edits: swipl jobs_edited.pl N. It gives the first state a loop and takes it away in
% turn, and prints the counts with the loop, and the median time from an edit to the new counts.

:- include(calculus).
:- include(rules_of_jobs).
:- initialization(main, main).

:- dynamic added/3 as incremental.
:- table (moves/2, state/2) as incremental.

moves(State, Moves) :-
    findall(A-Target, (watched(State, A, Target) ; added(State, A, Target)), All),
    sort(All, Moves).

state(Root, Root).
state(Root, Next) :- state(Root, State), moves(State, Moves), member(_-Target, Moves), successor(Target, Next).

counts(Root, States-Transitions) :-
    aggregate_all(count-sum(Count), (state(Root, State), moves(State, Moves), length(Moves, Count)), States-Transitions).

edit(Root, Round, Seconds-Counts) :-
    Loop = added(Root, risky(0), [1-Root]),
    get_time(Start),
    ( Round mod 2 =:= 1 -> assertz(Loop) ; retract(Loop) ),
    counts(Root, Counts),
    get_time(End),
    Seconds is End - Start.

main([Size]) :-
    root(Size, Root),
    counts(Root, _),
    maplist(edit(Root), [1, 2, 3, 4, 5], Edits),
    last(Edits, _-(States-Transitions)),
    msort(Edits, [_, _, Seconds-_|_]),
    format("states: ~d transitions: ~d seconds: ~f~n", [States, Transitions, Seconds]).

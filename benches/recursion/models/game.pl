% The game of game.ptss, under the well-founded semantics. The moves are in moves.lp.
:- table win/1.
win(I) :- move(I, J), tnot(win(J)).

main([Size]) :-
    atom_number(Size, N), Last is N - 1,
    aggregate_all(count, (between(0, Last, I), call_delays(win(I), Delays), Delays == true), Wins),
    format("states: ~d transitions: ~d~n", [N, Wins]).
:- initialization(main, main).

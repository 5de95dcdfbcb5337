% The positions of reach.ptss. The moves are in moves.lp.
:- table ok/1.
ok(0).
ok(I) :- move(I, J), ok(J).

main([Size]) :-
    atom_number(Size, N), Last is N - 1,
    aggregate_all(count, (between(0, Last, I), ok(I)), Count),
    format("states: ~d transitions: ~d~n", [N, Count]).
:- initialization(main, main).

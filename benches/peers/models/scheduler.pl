% specs/scheduler.ptss: swipl scheduler.pl N search|steps.

:- include(calculus).
:- initialization(main, main).

step(wait(I), _, turn(I), go(I)).
step(go(I), _, start(I), either(I)).
step(either(I), _, finish(I), pass(I)).
step(either(I), N, co(turn(J)), last(I)) :- J is (I + 1) mod N.
step(pass(I), N, co(turn(J)), wait(I)) :- J is (I + 1) mod N.
step(last(I), _, finish(I), wait(I)).
step(par(X, Y), N, A, T) :-
    (   step(X, N, A, X1), T = par(X1, Y)
    ;   step(Y, N, A, Y1), T = par(X, Y1)
    ;   A = tau, step(Y, N, B, Y1), partner(B, C), step(X, N, C, X1), T = par(X1, Y1)
    ).

partner(turn(I), co(turn(I))).
partner(co(A), A).

moves(ring(N, X), Moves) :-
    findall(A-ring(N, X1), (step(X, N, A, X1), \+ partner(A, _)), All),
    sort(All, Moves).

successor(State, State).

main([Size, Tabled]) :-
    also_table(Tabled, step/4),
    atom_number(Size, N),
    Last is N - 1,
    findall(wait(I), between(1, Last, I), Others),
    compose([go(0)|Others], Ring),
    explore(ring(N, Ring)).

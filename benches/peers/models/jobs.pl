% specs/jobs.ptss: swipl jobs.pl N search|steps.

:- include(calculus).
:- initialization(main, main).

% A distribution is a list of Probability-Term. No label has a complement,
% so the rule for talking is left out.

step(idle(I), submit(I), [1-busy(I)]).
step(busy(I), try(I), [Good-done(I), Bad-broken(I)]) :- Bad is 1 rdiv (I + 1), Good is 1 - Bad.
step(done(I), ship(I), [1-idle(I)]).
step(broken(I), repair(I), [1-idle(I)]).
step(par(X, Y), A, Target) :-
    (   step(X, A, Mu), left(Mu, Y, Target)
    ;   step(Y, A, Nu), right(Nu, X, Target)
    ).

left([], _, []).
left([P-X|Mu], Y, [P-par(X, Y)|Rest]) :- left(Mu, Y, Rest).

right([], _, []).
right([P-Y|Nu], X, [P-par(X, Y)|Rest]) :- right(Nu, X, Rest).

% A state is the term under `watch`.
watched(X, A, Target) :-
    ( step(X, repair(_), _) -> Due = true ; Due = false ),
    step(X, B, Mu),
    (   \+ (B = submit(_), Due = true), A = B, Target = Mu
    ;   B = try(I), risk(Mu, I, Risk), Risk >= 1 rdiv 4, A = risky(I), Target = [1-X]
    ).

risk([], _, 0).
risk([P-Y|Mu], I, Risk) :- risk(Mu, I, Rest), ( step(Y, repair(I), _) -> Risk is Rest + P ; Risk = Rest ).

successor(Target, State) :- member(_-State, Target).

root(Size, Root) :- atom_number(Size, N), findall(idle(I), between(1, N, I), Jobs), compose(Jobs, Root).

moves(State, Moves) :- findall(A-Target, watched(State, A, Target), All), sort(All, Moves).

main([Size, Tabled]) :- also_table(Tabled, step/3), root(Size, Root), explore(Root).

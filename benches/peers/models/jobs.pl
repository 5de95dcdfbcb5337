% specs/jobs.ptss: swipl jobs.pl N search|steps.

:- include(calculus).
:- include(rules_of_jobs).
:- initialization(main, main).

moves(State, Moves) :- findall(A-Target, watched(State, A, Target), All), sort(All, Moves).

main([Size, Tabled]) :- also_table(Tabled, step/3), root(Size, Root), explore(Root).

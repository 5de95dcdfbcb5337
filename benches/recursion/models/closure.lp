% The relation of closure.ptss. The moves are in moves.lp.
reach(I, J) :- move(I, J), I < 200.
reach(I, K) :- reach(I, J), move(J, K).
#show.

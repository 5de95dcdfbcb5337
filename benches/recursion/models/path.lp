% The relation of path_facts.ptss.
reach(0).
reach(J) :- reach(I), move(I, J).
#show.

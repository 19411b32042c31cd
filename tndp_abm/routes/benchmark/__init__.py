"""The literature's problem: so many routes, each a simple path run both ways, that together connect every node.

problem      what is given, and what makes it impossible
moves        small random changes to a set of routes
journeys     every pair's quickest journey, kept up to date as routes change
chain        a stretch of simulated annealing, compiled
recombining  a new set from the routes of many good ones
search       many chains, which together find the quickest set and the front
own_search   the user's own move or score
"""

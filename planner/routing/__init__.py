"""A `Problem` in, a checked `Plan` out. `router.Router.plan` runs these parts in turn.

problem      what is asked, and `make_problem`, through which every caller comes
instance     the problem as the search sees it: drones, visits and estimates of legs
constraints  what a plan must respect, one module each
solve        searches on the estimates, in one loop with the evaluator
evaluate     flies routes through the flight model, and scores them exactly
explain      turns the chosen routes into a plan, with reasons and warnings
verify       checks the plan's mission items, sharing nothing with the rest
"""

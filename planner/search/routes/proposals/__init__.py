"""Quick first routes for the tasks on which inserting one stop after another does badly.

They are only proposals: the search trims a route that breaks a rule which they do not see.
"""

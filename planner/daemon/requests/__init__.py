"""Serves the API. `dispatch.EDITS` names the function for each request that changes the job."""

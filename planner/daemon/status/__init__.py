"""The answer to `status`: the job, each vehicle's held and proposed route, and the reasons."""

"""A scenario's keys and files, and the plan that is made from them."""

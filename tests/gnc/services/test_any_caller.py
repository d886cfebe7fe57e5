"""The numpy runtime under any caller."""

from any_caller import run_any_caller


def test_no_caller_gets_a_burn_twice_or_past_the_guards(nrho):
    run_any_caller(nrho, examples=60)
